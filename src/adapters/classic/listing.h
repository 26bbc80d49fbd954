/* A heap in words, on stdout: for the classic API and for the shell. */
#pragma once

#include <picket/picket.h>

typedef void tag_printer(const char *tag, picket_block_state state);

/* A tag such as [USED:  1024] for each block, then the totals. `print` may be NULL. */
void pk_list_tags(picket_heap *heap, tag_printer *print);

/* A table of the ranges that blocks and holes cover, headers included. */
void pk_list_ranges(picket_heap *heap);

void pk_list_stats(picket_heap *heap);
