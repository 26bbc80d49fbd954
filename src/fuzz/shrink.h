/* Makes a finding's sequence as short and as plain as it can. */
#ifndef PICKET_FUZZ_SHRINK_H
#define PICKET_FUZZ_SHRINK_H

#include "fuzz/child.h"

/* The trial is a finding before and after, though perhaps of another kind. */
void pk_shrink(const struct subject *subject, struct trial *trial);

#endif
