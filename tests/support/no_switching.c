/* The switch points of core/atomics.h do nothing, except in a program that has a scheduler. */
#include "core/atomics.h"

__attribute__((weak)) void switch_point(_Bool is_write)
{
    (void)is_write;
}
