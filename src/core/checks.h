/* The seam between the two builds. full/ and compact/ each implement all that is declared here, and
 * the rest of the core does not know which it has. Both read the same evidence, and keep the same
 * control block, bitmaps and tree. */
#pragma once

#include "core/block/validate.h"
#include "core/index/max_tree.h"

/* Validation. Each reports any damage that it meets, and takes that out of use. */

/* A caller's pointer. False if the call must end; true with a live or condemned block. */
static bool validate_pointer(picket_heap *heap, const void *pointer, struct span *span,
                             struct header *header);

/* The first `count` granules of a hole. After false, the caller's view of the heap is stale. */
static bool validate_hole(picket_heap *heap, const struct span *hole, granule count);

/* A block that leaves a quarantine. True if it may merge; `span` is empty if there is no block. */
static bool validate_quarantined(picket_heap *heap, const struct quarantine_slot *slot,
                                 struct span *span);

/* The control block. False if the heap is broken, now or already. */
bool pk_confirm_control(picket_heap *heap);

/* The index contradicts itself. */
COLD void pk_recover_index(picket_heap *heap, picket_part part, const void *where);

/* Ends a call's checks. A build may put their report off until here. */
static void report_deferred_fault(picket_heap *heap);

/* Diagnosis, in the manner of inspect/blame.h. */

/* Checks what lies between two payloads: the canary of the block that ends at `position`, and the
 * header of what starts there, which must also agree with the bitmaps. */
bool pk_check_boundary(const picket_heap *heap, struct region *region, granule position,
                       picket_fault *fault);

/* Checks that `size` bytes, `offset` into a hole or freed block, are poison, but for any in the
 * gap that a poison limit leaves. */
bool pk_check_poison(const picket_heap *heap, const struct span *span, size_t offset, size_t size,
                     picket_fault *fault);

/* Blames a live block for the damaged canary byte at `offset`. */
static bool blame_canary(const picket_heap *heap, const struct span *span, size_t offset,
                         picket_fault *fault);

/* Whether the tally of live blocks must match the blocks, or may be off after a repair. */
static bool tally_is_exact(const picket_heap *heap);

/* The index of holes. */

/* The granules of the hole that starts or ends at `position`, or 0. */
static granule free_after(const struct region *region, granule position);
static granule free_before(const struct region *region, granule position);

static granule largest_in_word(const struct region *region, uint32_t word);

/* Finds the lowest listed hole of `need` granules in `hole->region`. Only damage can hide one. */
static bool index_first_fit(struct span *hole, granule need);

/* Turns the first `count` granules of a hole into a block. */
static void index_take(struct span hole, granule count);

/* Makes one hole of a block and the holes on either side, each of which may be empty. */
static void index_merge(struct span left, struct span block, struct span right);

/* What a build may leave out. Each also defines LAST_POLICY, the highest that it has. */

static bool policy_is_first_fit(const picket_heap *heap);
bool pk_place_by_policy(picket_heap *heap, granule need, struct span *hole); /* the others */
static bool config_is_supported(const picket_config *config);
static void set_poison_limit(picket_heap *heap, size_t limit);
static size_t poison_limit(const picket_heap *heap); /* or POISON_UNLIMITED */
static void call_event_hook(const picket_heap *heap, const void *result, size_t size);

/* Drops the lock meanwhile. True if it is worth trying again. */
static bool call_out_of_memory_hook(picket_heap *heap, granule need);

#ifdef PICKET_COMPACT
#include "core/compact/checks.h"
#else
#include "core/full/checks.h"
#endif

/* The hole at `position`, which is a start; empty if a block is there. */
HOT struct span hole_at(struct region *region, granule position)
{
    return (struct span){region, position, free_after(region, position)};
}

/* The hole that ends at `position`, or an empty one that starts there. */
HOT struct span hole_before(struct region *region, granule position)
{
    const granule count = free_before(region, position);
    return (struct span){region, position - count, count};
}
