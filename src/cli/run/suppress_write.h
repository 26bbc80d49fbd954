/* --gen-suppressions: a file with a narrow rule for each finding. */
#pragma once

#include "cli/run/report.h"

#include <stdio.h>

struct rule_writer {
    FILE *out;
    void *written; /* a text set */
    size_t count;
};

void rule_writer_begin(struct rule_writer *writer, FILE *out);

/* For a finding that starts with a heading. No rule is written twice. */
void rule_writer_add(struct rule_writer *writer, const struct report *report);

/* The stream stays open. */
void rule_writer_end(struct rule_writer *writer);
