/* Which memory the process has written, by the kernel's account. Nothing here allocates or changes
 * errno. The answers hold only while no other thread runs. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct area {
    uintptr_t start, end;
};

/* One line of /proc/self/maps. */
struct vma {
    struct area area;
    bool is_writable, is_shared, is_anonymous, is_main_stack;
    int page_map; /* a descriptor, or -1 */
};

typedef void vma_visitor(const struct vma *mapping, void *context);
typedef void area_visitor(struct area area, void *context);

/* Visits, in address order, the mappings in which the process can have stored something that it can
 * read back. Those of devices are left out, since a read there has effects. False without /proc. */
bool proc_maps_visit(vma_visitor *visit, void *context);

/* Visits `part` of a mapping, less the pages that would fault and those known to be untouched. */
void proc_maps_visit_written(const struct vma *mapping, struct area part, area_visitor *visit,
                             void *context);

/* Visits `area`, less the pages that would fault. Costs a system call for each page. */
void proc_maps_visit_readable(struct area area, area_visitor *visit, void *context);
