/* Learns what an allocator promises, so that it is not blamed for what it never did. */
#ifndef PICKET_FUZZ_SURVEY_H
#define PICKET_FUZZ_SURVEY_H

#include "fuzz/child.h"

/* Completes the subject, and notes on stderr each check that this turns off. Returns false if a
 * trial was a finding or could not be run, and leaves that one in `trial`. */
bool pk_survey(struct subject *subject, struct trial *trial);

#endif
