/* Making the shell's heap, its regions and its slots. */
#include "cli/shell/demo.h"

#include "cli/memory.h"
#include "cli/terminal.h"
#include "core/index/placement.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

/* With a fixed key and a preferred address, a script prints the same on every run. */
#define DEFAULT_KEY       0x7E57AB1EU
#define PREFERRED_ADDRESS 0x10000000U

void demo_print_fault(const struct demo *demo, const picket_fault *fault)
{
    char report[PICKET_REPORT_MAX];
    (void)picket_fault_format(fault, report, sizeof report);
    const int heading = (int)strcspn(report, "\n");
    print_styled(stdout, STYLE_RED, "%.*s", heading, report);
    fputs(report + heading, stdout);
    for (size_t i = demo->slot_count; i > 0 && fault->block != NULL; i--) {
        if (demo->slots[i - 1].address == (uintptr_t)fault->block) {
            printf("  %p is slot[%zu].\n", fault->block, i - 1);
            return;
        }
    }
}

static void on_fault(const picket_fault *fault, void *context)
{
    struct demo *demo = context;
    if (fault->kind <= PICKET_FAULT_WILD_POINTER) {
        demo->refused = true;
    } else {
        demo->damaged = fault->block;
    }
    demo_print_fault(demo, fault);
}

/* A new region is the one hole that no area has yet. */
static bool note_new_area(const picket_block *block, void *context)
{
    struct demo *demo = context;
    const uintptr_t address = (uintptr_t)block->address;
    if (demo_holds(demo, address, 1)) {
        return true;
    }
    demo->areas[demo->area_count++] =
        (struct demo_area){address - PICKET_HEADER_SIZE, address + block->extent};
    return false;
}

static const char *build(struct demo *demo, const struct demo_setup *setup, void *place,
                         struct demo *owner)
{
    const picket_config config = {
        .policy = setup->policy,
        .key = setup->key != 0 ? (uint32_t)setup->key : DEFAULT_KEY,
        .quarantine_bytes = (size_t)setup->quarantine_bytes,
        .quarantine_slots = (size_t)setup->quarantine_slots,
        .context = owner,
        .on_fault = on_fault,
        .poison_limit = (size_t)setup->poison_limit,
    };
    *demo = (struct demo){.setup = *setup};
    demo->memory_size = (size_t)(setup->offset + setup->size + DEMO_SPARE);
    const int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
    /* cppcheck-suppress invalidFunctionArg ; an anonymous mapping takes -1 */
    void *memory = mmap(place, demo->memory_size, PROT_READ | PROT_WRITE, flags, -1, 0);
    if (memory == MAP_FAILED) {
        return "the system has no memory for it";
    }
    demo->memory = memory;
    const picket_status status =
        picket_heap_init(&demo->heap, demo->memory + setup->offset, (size_t)setup->size, &config);
    if (status != PICKET_OK) {
        demo_end(demo);
        return picket_status_text(status);
    }
    (void)picket_heap_walk(demo->heap, note_new_area, demo, NULL);
    return NULL;
}

const char *demo_start(struct demo *demo, const struct demo_setup *setup)
{
    /* A trial comes first, since the old heap must go before its address can be used again. */
    struct demo trial;
    const char *problem = build(&trial, setup, NULL, demo);
    if (problem != NULL) {
        return problem;
    }
    demo_end(demo);
    if (build(demo, setup, (void *)(uintptr_t)PREFERRED_ADDRESS, demo) == NULL) {
        demo_end(&trial);
    } else {
        *demo = trial;
    }
    return NULL;
}

void demo_end(struct demo *demo)
{
    if (demo->memory != NULL) {
        munmap(demo->memory, demo->memory_size);
    }
    free(demo->slots);
    *demo = (struct demo){0};
}

const char *demo_add_region(struct demo *demo, uint64_t size, int64_t from_buffer)
{
    const uint64_t start = demo->setup.offset + (uint64_t)from_buffer;
    if (start > demo->memory_size || size > demo->memory_size - start) {
        return "it must end within 1 MiB after the first buffer";
    }
    if (demo->area_count == DEMO_REGIONS_MAX) {
        return "the shell's heap has at most 32 regions";
    }
    const picket_status status =
        picket_heap_add_region(demo->heap, demo->memory + start, (size_t)size);
    if (status != PICKET_OK) {
        return picket_status_text(status);
    }
    (void)picket_heap_walk(demo->heap, note_new_area, demo, NULL);
    return NULL;
}

struct slot *demo_new_slot(struct demo *demo)
{
    if (demo->slot_count == DEMO_SLOTS_MAX) {
        return NULL;
    }
    if (demo->slot_count == demo->slot_capacity) {
        demo->slot_capacity = 2 * demo->slot_capacity + 32;
        demo->slots = resize_array(demo->slots, demo->slot_capacity, sizeof *demo->slots);
    }
    demo->slots[demo->slot_count] = (struct slot){0};
    return &demo->slots[demo->slot_count++];
}

struct slot *demo_holder(const struct demo *demo, uintptr_t address)
{
    for (size_t i = 0; i < demo->slot_count; i++) {
        if (demo->slots[i].held && demo->slots[i].address == address) {
            return &demo->slots[i];
        }
    }
    return NULL;
}

/* A request that fails has drained the quarantine, so the index knows the answer. */
size_t demo_largest_request(const struct demo *demo)
{
    if (demo->heap->quarantine.count != 0) {
        picket_stats stats;
        (void)picket_heap_stats(demo->heap, &stats, NULL);
        return stats.largest_request;
    }
    granule largest = 0;
    for (struct region *region = demo->heap->regions.to; region != NULL; region = region->next.to) {
        const granule top = top_hole(region).count;
        largest = region->largest > largest ? region->largest : largest;
        largest = top > largest ? top : largest;
    }
    return largest != 0 ? (size_t)largest * GRANULE - HEADER_SIZE : 0;
}

bool demo_holds(const struct demo *demo, uintptr_t address, uint64_t count)
{
    for (const struct demo_area *area = demo->areas; area < demo->areas + demo->area_count;
         area++) {
        if (address >= area->start && address <= area->end && count <= area->end - address) {
            return true;
        }
    }
    return false;
}
