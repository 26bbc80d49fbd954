/* A file's bytes as UTF-8 with LF line ends, however it was saved. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* A call needs this much room, for the longest character. */
#define DECODE_ROOM_MIN 4

struct decoder;

/* Reads from `descriptor`, which stays the caller's. */
struct decoder *decoder_new(int descriptor);
void decoder_free(struct decoder *decoder);

/* Returns as soon as there is any text, so that a pipe is answered line by line. Gives its length,
 * or 0 at the end of the file; then *problem is NULL or says why it ended early. */
size_t decoder_read(struct decoder *decoder, char *text, size_t room, const char **problem);

uint64_t decoder_bytes_read(const struct decoder *decoder);
