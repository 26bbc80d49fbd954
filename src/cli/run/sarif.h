/* Findings for code hosts: one SARIF 2.1.0 log, which docs/debugging.md describes. */
#pragma once

#include "cli/run/report.h"

#include <stdio.h>

struct sarif {
    FILE *out;
    char *root; /* the working directory, with a slash at its end; or NULL */
    size_t results;
    void *kinds; /* a text set */
    FILE *rules; /* one for each kind, held until the results end */
    char *rules_text;
    size_t rules_size;
};

/* It must not move until sarif_end. */
void sarif_begin(struct sarif *sarif, FILE *out);
void sarif_add_finding(struct sarif *sarif, const struct report *report);

/* The stream stays open. */
void sarif_end(struct sarif *sarif);
