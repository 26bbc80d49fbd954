/* Blocks with pages of their own: large ones, and any that is to lie against a guard. Each function
 * takes the large table's lock. Faults go to the current findings. */
#pragma once

#include "malloc/large/live.h"

#include <picket/malloc.h>

/* The `large` option, which mallopt may change at any time. */
extern size_t large_threshold;

HOT bool large_suits(size_t size)
{
    return size >= ATOMIC_LOAD(&large_threshold, RELAXED);
}

enum placement {
    WITH_ROOM_BEHIND,
    AGAINST_BACK_GUARD,
    EXACTLY_AGAINST_BACK_GUARD, /* with no slack, at the price of alignment unless that was asked
                                   for */
    AGAINST_FRONT_GUARD
};

/* These two take no lock. The limit is on live blocks, or SIZE_MAX if guards cost no VMAs. */
struct guard_usage large_guard_usage(void);
size_t large_guard_limit(void);

/* A block with room to grow, or NULL. It is zeroed if the request is a calloc. */
void *large_allocate(const struct request *request, picket_owner site);

/* A zeroed block against a guard. NULL also when the budget for those is spent. */
void *large_allocate_guarded(const struct request *request, picket_owner site,
                             enum placement placement);

/* For a pointer that is in no pool. It looks only at the nearest canaries. */
bool large_validate(const void *pointer, size_t *size, picket_owner *site);

/* Gives a live block the site that site_exempted makes of its own. */
void large_exempt(const void *pointer);

/* False if another thread has freed it since it was validated. */
bool large_release(const struct request *request, picket_owner site);

/* A generous bound on the addresses that freed blocks hold. It takes no lock. */
size_t large_held_at_most(void);

/* Ends the quarantine of all freed blocks, and gives back the kept pages. */
void large_unmap_freed(void);

/* For a reentrant call. PICKET_SIZE_UNKNOWN if the pointer is bad, or the lock stays held. */
size_t large_size_or_give_up(const void *pointer);

/* For a thread that has stopped the world. */
void large_add_usage(picket_usage *usage);
