/* Listing the blocks that the program has. */
#pragma once

#include "debug/leaks/reach.h"

#define OBSTACLE_BUSY   "a thread is inside the allocator"
#define OBSTACLE_MEMORY "there is no memory for the search"

/* Adds them to `reach`, and hides the large blocks' mappings. One that can be no leak is added as
 * reached. The world is stopped. Returns NULL, or why the list is not whole. */
const char *census_take(struct reach *reach);

/* The same, but it stops the world meanwhile. */
const char *census_stop_and_take(struct reach *reach);
