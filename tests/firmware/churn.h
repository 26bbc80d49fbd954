/* Work for a heap, small enough for a board with 16 KiB of RAM. */
#ifndef PICKET_TESTS_CHURN_H
#define PICKET_TESTS_CHURN_H

#include <picket/picket.h>

/* The next of a fixed sequence, below `limit`. */
uint32_t random_below(uint32_t limit);

/* Makes correct calls of every kind, and frees all that it allocated. */
void churn(picket_heap *heap, unsigned calls);

/* Makes this many mistakes, each of another kind, in a heap whose handler returns. */
#define MISTAKES 6
void make_mistakes(picket_heap *heap);

#endif
