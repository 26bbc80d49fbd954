/* Putting reports into words, in the layout of debug/report/format.h. */
#pragma once

#include "core/text.h"
#include "debug/report/finding.h"

/* "1 byte in 2 blocks" */
void compose_amount(struct text *text, struct amount amount);

void compose_finding(struct text *text, const struct finding *finding);
void compose_leak(struct text *text, const struct leak *leak);
void compose_notice(struct text *text, const char *notice, struct origin origin);
