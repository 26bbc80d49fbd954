/* Comparing sizes. */
#pragma once

#include <stddef.h>

static inline size_t smaller(size_t one, size_t other)
{
    return one < other ? one : other;
}

static inline size_t larger(size_t one, size_t other)
{
    return one > other ? one : other;
}

/* How far `size` is above `limit`, or 0. */
static inline size_t excess_over(size_t size, size_t limit)
{
    return size > limit ? size - limit : 0;
}
