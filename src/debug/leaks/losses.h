/* The blocks that nothing reaches, as structures with roots.
 *
 * A root is a lost block that no other leads to, or one block of a cycle that none leads to. Each
 * site that allocated a root has a sum, whose own part is all of its lost blocks. Any other lost
 * block is in the indirect part of the sum of one root that leads to it. */
#pragma once

#include "debug/leaks/reach.h"
#include "debug/leaks/sums.h"

/* A list of struct sum, with the most bytes first. It marks all blocks. */
struct list losses_by_root(struct reach *reach);
