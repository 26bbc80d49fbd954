/* Resizing large blocks. Each function takes the large table's lock. */
#pragma once

#include "malloc/base/request.h"

enum resizing {
    AS_SUITS,
    BY_MOVING,
    IN_PLACE /* only to shrink: whatever that wastes, and even away from a guard */
};

/* Resizes a validated block, in place or by moving its pages; or returns NULL and leaves it. */
void *large_resize(const struct request *request, picket_owner site, enum resizing how);

/* Grows a block as redzone_extend does, in hardened mode, and gives the size that it had. At
 * anything else, damage included, it changes nothing and returns false. */
bool large_extend(const void *pointer, size_t size, const void *caller, size_t *old_size);
