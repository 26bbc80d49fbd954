/* Which block an address is in, and whether an access is allowed, for the whole process. */
#pragma once

#include "malloc/arena/pagemap.h"
#include "malloc/large/access.h"

/* How many bytes from `address` on may be used, or SIZE_MAX if it is not in the heap. It takes no
 * lock, and never gives a correct program too little. */
HOT size_t access_room(const void *address)
{
    const struct region *region = pagemap_find_covering(address);
    return region != NULL ? host_room(region, address) : large_access_room(address);
}

/* picket_process_find, for a thread that holds its busy flag. */
bool access_find(const void *address, picket_block *found);

/* For an access that is larger than its room. It judges that again under the lock, and treats a
 * fault as any call would. True if it is allowed after all, as Picket's own accesses are. */
COLD bool access_refuse(const struct checked_access *access, const void *caller);

/* `source` is read by a copy that writes over it, at `destination`. */
COLD void access_report_overlap(const struct checked_access *source, const void *destination,
                                const void *caller);
