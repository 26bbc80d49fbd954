/* What the harnesses of the command's parsers share: an input as a file, and no output. */
#ifndef PICKET_FUZZ_CLI_FEED_H
#define PICKET_FUZZ_CLI_FEED_H

#include "cli/lines.h"

/* Opens the bytes as lines. Until feed_end, stdout and stderr are held back, for the
 * transcript if there is one. So REQUIRE nothing in between. */
void feed_begin(struct lines *lines, const uint8_t *data, size_t size);

/* Closes the lines, and checks that nothing printed could command a terminal. Returns whether
 * anything went to stderr. */
bool feed_end(struct lines *lines);

#endif
