/* Walking a stack frame by frame. It reads no memory that it does not know to be there, so wrong
 * tables, a damaged stack or a coroutine's loose end only cut the result short. */
#pragma once

#include "debug/unwind/depot.h"
#include "debug/unwind/memo.h"
#include "debug/unwind/rule.h"

#define STEP_SET_BITS 13
#define STEP_WAYS     2
#define TRUSTED_PAGES 64

/* All that is known about one address in code. */
struct unwind_step {
    uintptr_t address;
    frame_id frame;
    bool in_loader, is_hidden;
    struct rule rule;
};

/* For one thread at a time. All zeros is empty. */
struct unwind_cache {
    struct unwind_step steps[1 << STEP_SET_BITS][STEP_WAYS];
    uintptr_t trusted_pages[TRUSTED_PAGES]; /* where real frames were found */
};

struct unwind {
    frame_id frames[STACK_DEPTH_MAX];
    size_t depth;
    bool called_by_loader; /* directly, or through another library's wrapper */
    struct trail trail;
};

/* Starts at `registers`, which lie in the frame that they describe if the trail is to be of use.
 * With a `caller`, frames are kept from the one with that return address on. `cache` may be NULL.
 */
void unwind_stack(struct unwind_cache *cache, const struct registers *registers, uintptr_t caller,
                  struct unwind *result);
