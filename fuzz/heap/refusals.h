/* Calls whose arguments make no sense. Each has a stated answer, and none touches the heap. */
#ifndef PICKET_FUZZ_REFUSALS_H
#define PICKET_FUZZ_REFUSALS_H

#include "input.h"

void make_refused_call(const struct op *op);

#endif
