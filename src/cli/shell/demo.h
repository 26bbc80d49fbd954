/* The shell's heap, the memory that it lies in, and the slots that name its blocks. */
#pragma once

#include <picket/picket.h>

#define DEMO_SIZE_DEFAULT (UINT64_C(1) << 20)
#define DEMO_SIZE_MAX     (UINT64_C(1) << 30)
#define DEMO_SPARE        (UINT64_C(1) << 20) /* after the first buffer, for more regions */
#define DEMO_REGIONS_MAX  32
#define DEMO_SLOTS_MAX    1000000

struct demo_setup {
    uint64_t size;
    uint64_t offset; /* of the buffer in the demo's memory; at most DEMO_SPARE */
    uint64_t quarantine_bytes, quarantine_slots;
    uint64_t key, poison_limit;
    picket_policy policy;
};

/* What one allocation gave. It keeps the address after the free, so that mistakes can use it. */
struct slot {
    uintptr_t address; /* 0 if the request failed */
    size_t size;
    bool held;
};

/* A region's blocks and holes, from the first header to the end of the last. */
struct demo_area {
    uintptr_t start, end;
};

struct demo {
    struct demo_setup setup;
    picket_heap *heap;
    uint8_t *memory;
    size_t memory_size;
    struct demo_area areas[DEMO_REGIONS_MAX];
    size_t area_count;
    struct slot *slots;
    size_t slot_count, slot_capacity;
    bool refused;        /* set when the heap reports a pointer that it will not take */
    const void *damaged; /* the block of the latest other fault */
};

/* Each returns NULL, or why it could not. `demo` is zeroed or was started before, and must not
 * move; after a failure its old heap is as it was. */
const char *demo_start(struct demo *demo, const struct demo_setup *setup);
const char *demo_add_region(struct demo *demo, uint64_t size, int64_t from_buffer);

void demo_end(struct demo *demo);

/* An empty slot, after the others; NULL past the limit. It moves when the next is added. */
struct slot *demo_new_slot(struct demo *demo);

/* The slot whose live block is at `address`, or NULL. */
struct slot *demo_holder(const struct demo *demo, uintptr_t address);

/* Whether these bytes are all in one area: in the heap, and no part of its bookkeeping. */
bool demo_holds(const struct demo *demo, uintptr_t address, uint64_t count);

/* The `largest_request` of picket_stats, which would take a walk over every block. */
size_t demo_largest_request(const struct demo *demo);

void demo_print_fault(const struct demo *demo, const picket_fault *fault);
