/* The wording of faults, for front ends that lay out their own reports. */
#ifndef PICKET_CORE_FAULT_H
#define PICKET_CORE_FAULT_H

#include "core/text.h"

#include <picket/fault.h>

/* One sentence that says what happened, with no line break. */
void pk_fault_explain(struct text *text, const picket_fault *fault);

#endif
