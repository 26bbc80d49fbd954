/* Findings for people: with source lines where they are known, and in colour on a terminal. */
#pragma once

#include "cli/run/report.h"

#include <stdio.h>

void present_report(FILE *out, const struct report *report);

/* A notice, or a line that is not Picket's. */
void present_line(FILE *out, const struct report_line *line);
