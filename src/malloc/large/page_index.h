/* From any address to what owns its page: a radix tree that is read without a lock. Changes need
 * the large table's lock. Ranges start and end on multiples of 4 KiB. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Makes the nodes for a range, so that setting it cannot fail. False if there is no memory. It may
 * drop the lock meanwhile. */
bool page_index_reserve(const void *start, size_t size);

/* `owner` is aligned to a word, or NULL to clear the range. */
void page_index_set(const void *start, size_t size, void *owner);

void *page_index_find(const void *address);
