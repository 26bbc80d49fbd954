/* The world is stopped across a fork, so that the child finds no ordinary call half done.
 */
#pragma once

#include <stdbool.h>

/* Between these only the forking thread may allocate, as other fork handlers do. */
void fork_prepare(void);
void fork_finish(bool in_child);
