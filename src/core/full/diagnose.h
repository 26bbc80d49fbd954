/* The full build's diagnosis, which traces damage to the byte and to the side that it came from. */
#pragma once

#include "core/inspect/blame.h"

/* Names what is wrong with `fault->pointer`, which is in the region but not an owned block. */
void pk_blame_pointer(const picket_heap *heap, struct region *region, picket_fault *fault);

/* The header as it was before one of its bytes changed: returns that byte's index, or -1 if no
 * single byte explains the damage. An intact header is its own original, and gives HEADER_SIZE. */
int pk_original_header(const picket_heap *heap, const uint8_t *payload, struct header *original);
