/* The wording of faults, for front ends that lay out their own reports. */
#pragma once

#include "core/text.h"

#include <picket/fault.h>

/* One sentence that says what happened, with no line break. */
void pk_fault_explain(struct text *text, const picket_fault *fault);
