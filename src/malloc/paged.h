/* Blocks with pages of their own: large ones, and any that is to lie against a guard. Faults go to
 * the current findings. */
#ifndef PICKET_MALLOC_PAGED_H
#define PICKET_MALLOC_PAGED_H

#include "malloc/ledger.h"
#include "malloc/request.h"
#include "platform/lock.h"

/* Covers the ledger, the ranges and the totals. Only a signal handler takes it outside a latch. */
extern struct lock paged_lock;

struct paged_totals {
    size_t blocks, bytes; /* live, and as requested */
    size_t mapped;        /* the ranges of those */
    size_t small_mapped;  /* the part of that which only guards make necessary */
};

extern struct paged_totals paged_totals;

/* What a block was made with. */
struct provenance {
    size_t size;
    picket_owner site;
};

/* A zeroed block with room to grow, or NULL. */
void *paged_allocate(const struct request *request, picket_owner site);

/* A zeroed block against a guard. NULL also when the budget for those is spent. */
void *paged_allocate_guarded(const struct request *request, picket_owner site);

/* The gate for a pointer that is in no pool. It looks only at the nearest canaries. */
bool paged_admit(const void *pointer, struct provenance *block);

/* False if another thread has freed it since it was admitted. */
bool paged_release(const struct request *request, picket_owner site);

enum resizing {
    AS_SUITS,
    BY_MOVING,
    IN_PLACE /* only to shrink: whatever that wastes, and even away from a guard */
};

/* Resizes an admitted block without copying it, or returns NULL and leaves it. */
void *paged_resize(const struct request *request, picket_owner site, enum resizing how);

/* Grows a block over its own canaries, in hardened mode, and gives the size that it had. At
 * anything else, damage included, it changes nothing and returns false. */
bool paged_extend(const void *pointer, size_t size, const void *caller, size_t *old_size);

void paged_unmap_freed(void);

#endif
