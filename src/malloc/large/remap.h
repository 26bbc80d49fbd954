/* Moving a mapping's pages to another, without copying them or faulting in new ones. The old
 * addresses stay mapped throughout, and the caller closes or destroys them afterwards.
 *
 * Pages that have moved are a VMA of their own, so their target becomes costly. After a failure the
 * source is as it was. The caller has both mappings to itself, and does not hold the lock. */
#pragma once

#include "malloc/large/mapping.h"

/* Moves all pages, spare ones too, to new addresses between guards. `target` is empty, or a closed
 * mapping whose addresses may serve. After a failure the caller still has to destroy it. */
bool remap_to_new_addresses(const struct mapping *source, struct mapping *target);

enum remap_result {
    REMAP_DONE,
    REMAP_REFUSED,    /* and the target is as it was */
    REMAP_TARGET_LOST /* and has been destroyed */
};

/* Moves the pages to the front of `target`, which is new and no shorter. */
enum remap_result remap_into(const struct mapping *source, struct mapping *target);

/* False once the kernel has refused remap_to_new_addresses. */
bool remap_works(void);
