/* Putting reports into words, in the layout of debug/report/format.h. */
#pragma once

#include "core/text.h"
#include "debug/report/finding.h"

struct leak {
    size_t bytes, blocks;
    struct origin allocated;
};

void compose_finding(struct text *text, const struct finding *finding);
void compose_leak(struct text *text, const struct leak *leak);
void compose_notice(struct text *text, const char *notice, stack_id stack);
