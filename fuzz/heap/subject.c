#include "subject.h"

#include "../harness.h"
#include "arena.h"
#include "report.h"
#include "script.h"

#ifdef PICKET_ASAN
#include <sanitizer/asan_interface.h>
#endif

#define FIXED_KEY 0x5EEDF00DU

/* No call has this much to report, unless it is going round in circles. */
#define RUNAWAY_FAULTS 100000

struct subject subject;

static void enter_hook(const void *context, bool under_lock)
{
    REQUIRE(context == &subject);
    REQUIRE(!subject.setup.lock_hooks || subject.locked == under_lock);
}

static void lock(void *context)
{
    enter_hook(context, false);
    subject.locked = true;
    subject.locks_taken++;
}

static void unlock(void *context)
{
    enter_hook(context, true);
    subject.locked = false;
}

static picket_owner current_owner(void *context)
{
    enter_hook(context, true);
    return subject.owner;
}

static void on_event(const picket_event *event, void *context)
{
    enter_hook(context, true);
    subject.outcome.event = *event;
    subject.outcome.event_count++;
}

static void on_fault(const picket_fault *fault, void *context)
{
    /* Hooks in a damaged control block cannot be trusted, so the lock may not be held. */
    enter_hook(context, fault->part != PICKET_PART_CONTROL || subject.locked);
    script_fault(fault);
    const unsigned variety =
        fault->part + (fault->neighbour != NULL ? 1 : 0) + (fault->freed_by != 0 ? 2 : 0);
    harness_reach(((unsigned)fault->kind * 17 + fault->operation) * 8 + variety);
    check_report(fault);
    if (subject.outcome.fault_count < MAX_FAULTS) {
        subject.outcome.faults[subject.outcome.fault_count] = *fault;
    }
    REQUIRE(++subject.outcome.fault_count < RUNAWAY_FAULTS);
}

/* Gives exactly what it is asked for, which must be enough. */
static bool out_of_memory(picket_heap *heap, size_t region_size, void *context)
{
    enter_hook(context, false);
    REQUIRE(heap == subject.heap && region_size >= PICKET_REGION_MIN_SIZE);
    subject.outcome.memory_requests++;
    const uintptr_t buffer = arena_find_vacancy(region_size);
    if (!subject.may_grow || buffer == 0 || subject.region_count == MAX_REGIONS) {
        return false;
    }
    script_grant((ptrdiff_t)(buffer - subject.regions[0].buffer), region_size);
    subject.granted = subject_add_region(buffer, region_size);
    return true;
}

static bool find_only_hole(const picket_block *block, void *context)
{
    struct region *region = context;
    if ((uintptr_t)block->address - region->buffer < region->size) {
        REQUIRE(region->base == 0 && block->state == PICKET_BLOCK_FREE);
        region->base = (uintptr_t)block->address;
        region->capacity = block->extent;
    }
    return true;
}

/* The two facts that the model takes from the heap. They must fit the buffer, and waste little of
 * it beyond `reserved` bytes. */
static struct region learn_region(uintptr_t buffer, size_t size, size_t reserved)
{
    struct region region = {.buffer = buffer, .size = size};
    (void)picket_heap_walk(subject.heap, find_only_hole, &region, NULL);
    REQUIRE(region.base >= buffer + HEADER && region.base + region.capacity <= buffer + size);
    REQUIRE(region.base % GRANULE == 0 && region.capacity % GRANULE == 0 && region.capacity != 0);
    REQUIRE(size - region.capacity <= reserved + PICKET_REGION_MIN_SIZE + size / (2 * GRANULE));
    subject.regions[subject.region_count++] = region;
    return region;
}

static picket_config config_for(const struct setup *setup)
{
    return (picket_config){
        .policy = setup->policy,
        .key = FIXED_KEY,
        .quarantine_bytes = setup->quarantine_bytes,
        .quarantine_slots = setup->quarantine_slots,
        .context = &subject,
        .on_fault = on_fault,
        .lock = setup->lock_hooks ? lock : NULL,
        .unlock = setup->lock_hooks ? unlock : NULL,
        .out_of_memory = setup->memory_hook ? out_of_memory : NULL,
        .current_owner = setup->owner_hook ? current_owner : NULL,
        .on_event = setup->event_hook ? on_event : NULL,
        .portable = setup->portable,
        .poison_limit = setup->poison_limit,
    };
}

bool subject_begin(const struct setup *setup)
{
    const picket_config config = config_for(setup);
    const uintptr_t buffer = arena_place(setup->offset, setup->size);
    const size_t slots = setup->quarantine_slots != 0 ? setup->quarantine_slots
                                                      : (setup->quarantine_bytes + 255) / 256;
    const size_t slot_bytes = slots * 2 * sizeof(void *);
    subject = (struct subject){.setup = *setup, .may_grow = true};

    arena_lend(buffer, setup->size);
    const picket_status status =
        picket_heap_init(&subject.heap, (void *)buffer, setup->size, &config);
    if (status != PICKET_OK) {
        REQUIRE_EQUAL(status, PICKET_ERROR_TOO_SMALL);
        REQUIRE(subject.heap == NULL && setup->size < PICKET_HEAP_MIN_SIZE + slot_bytes);
        arena_cancel();
        return false;
    }
    REQUIRE(setup->size >= PICKET_HEAP_MIN_SIZE);
    learn_region(buffer, setup->size, PICKET_HEAP_MIN_SIZE - PICKET_REGION_MIN_SIZE + slot_bytes);
    return true;
}

void subject_end(void)
{
    REQUIRE(!subject.locked);
    picket_heap_destroy(subject.heap);
    REQUIRE(!picket_heap_verify(subject.heap, NULL));
#ifdef PICKET_ASAN
    for (size_t i = 0; i < subject.region_count; i++) {
        const struct region *region = &subject.regions[i];
        REQUIRE(__asan_region_is_poisoned((void *)region->buffer, region->size) == NULL);
    }
#endif
    arena_reset();
}

struct region subject_add_region(uintptr_t buffer, size_t size)
{
    picket_status expected = PICKET_ERROR_TOO_SMALL;
    if (size >= PICKET_REGION_MIN_SIZE) {
        expected = arena_is_vacant(buffer, size) ? PICKET_OK : PICKET_ERROR_OVERLAP;
    }
    if (expected == PICKET_OK) {
        arena_lend(buffer, size);
    }
    REQUIRE_EQUAL(picket_heap_add_region(subject.heap, (void *)buffer, size), expected);
    return expected == PICKET_OK ? learn_region(buffer, size, 0) : (struct region){0};
}

const struct outcome *subject_perform(const struct call *call)
{
    picket_heap *heap = subject.heap;
    struct outcome *outcome = &subject.outcome;
    void *pointer = (void *)call->pointer;
    *outcome = (struct outcome){0};
    subject.granted = (struct region){0};
    subject.owner = call->owner;
    switch (call->operation) {
    case PICKET_OP_MALLOC:
        outcome->block = (uintptr_t)picket_malloc(heap, call->size);
        break;
    case PICKET_OP_CALLOC:
        outcome->block = (uintptr_t)picket_calloc(heap, call->count, call->size);
        break;
    case PICKET_OP_ALIGNED_ALLOC:
        outcome->block = (uintptr_t)picket_aligned_alloc(heap, call->alignment, call->size);
        break;
    case PICKET_OP_REALLOC:
        outcome->block = (uintptr_t)picket_realloc(heap, pointer, call->size);
        break;
    case PICKET_OP_FREE:
        picket_free(heap, pointer);
        break;
    case PICKET_OP_USABLE_SIZE:
        outcome->usable = picket_usable_size(heap, pointer);
        break;
    case PICKET_OP_SET_POLICY:
        outcome->status = picket_heap_set_policy(heap, (picket_policy)call->policy);
        break;
    case PICKET_OP_ADD_REGION: /* of a buffer that the heap must refuse */
        outcome->status = picket_heap_add_region(heap, pointer, call->size);
        break;
    default:
        picket_heap_drain(heap);
        break;
    }
    REQUIRE(!subject.locked);
    return outcome;
}

const struct region *subject_region_of(uintptr_t address)
{
    for (size_t i = 0; i < subject.region_count; i++) {
        if (address - subject.regions[i].buffer < subject.regions[i].size) {
            return &subject.regions[i];
        }
    }
    return NULL;
}

/* The bitmaps have two bits a granule, and the tree a 32-bit leaf for each of their words. Where
 * words have 64 bits, the leaves are padded to eight or more. */
size_t index_reach(const struct region *region)
{
    const size_t granules = region->capacity / GRANULE;
    const size_t leaves = granules / (8 * sizeof(size_t)) + 1;
    const size_t fewest = sizeof(size_t) == 8 ? 8 : 1;
    return granules / 4 + 4 * (leaves > fewest ? leaves : fewest);
}
