#include "compare.h"

#include "../harness.h"
#include "arena.h"
#include "model.h"
#include "report.h"
#include "script.h"
#include "subject.h"

#ifdef PICKET_ASAN
#include <sanitizer/asan_interface.h>
#endif

#define SAME(field)         REQUIRE_EQUAL(actual->field, expected->field)
#define SAME_POINTER(field) REQUIRE_EQUAL((uintptr_t)actual->field, (uintptr_t)expected->field)

void compare_faults(const picket_fault *actual, const picket_fault *expected)
{
    SAME(kind);
    SAME(operation);
    SAME_POINTER(pointer);
    SAME_POINTER(block);
    SAME(size);
    SAME(offset);
    SAME(owner);
    SAME(freed_by);
    SAME_POINTER(neighbour);
    SAME(part);
}

void compare_outcomes(const struct outcome *actual, const struct outcome *expected)
{
    SAME(fault_count);
    for (size_t i = 0; i < expected->fault_count; i++) {
        compare_faults(&actual->faults[i], &expected->faults[i]);
    }
    SAME(block);
    SAME(usable);
    SAME(status);
    SAME(memory_requests);
    SAME(event_count);
    SAME(event.operation);
    SAME_POINTER(event.old_block);
    SAME_POINTER(event.new_block);
    SAME(event.size);
    SAME(event.owner);
}

static void compare_counters(const picket_counters *actual, const picket_counters *expected)
{
    SAME(allocations);
    SAME(frees);
    SAME(bytes_allocated);
    SAME(bytes_freed);
    SAME(failed_calls);
    SAME(in_use);
    SAME(peak);
    SAME(available);
}

static void compare_stats(const picket_stats *actual, const picket_stats *expected)
{
    compare_counters(&actual->counters, &expected->counters);
    SAME(capacity);
    SAME(requested);
    SAME(overhead);
    SAME(quarantined);
    SAME(retired);
    SAME(free);
    SAME(bookkeeping);
    SAME(regions);
    SAME(used_blocks);
    SAME(free_blocks);
    SAME(quarantined_blocks);
    SAME(retired_blocks);
    SAME(largest_request);
    SAME(fragmentation);
}

static void compare_blocks(const picket_block *actual, const picket_block *expected)
{
    SAME_POINTER(address);
    SAME(extent);
    SAME(state);
    SAME(size);
    SAME(owner);
#ifdef PICKET_ASAN
    /* Only live payloads are open to the program. */
    const uint8_t *payload = actual->address;
    const size_t open = actual->state == PICKET_BLOCK_LIVE ? actual->size : 0;
    REQUIRE(__asan_region_is_poisoned((void *)payload, open) == NULL);
    REQUIRE(__asan_address_is_poisoned(payload - 1) && __asan_address_is_poisoned(payload + open));
    REQUIRE(__asan_address_is_poisoned(payload + (open + actual->extent) / 2));
#endif
}

struct tour {
    size_t next; /* piece */
    size_t visits, limit;
};

static bool visit_expected(const picket_block *block, void *context)
{
    struct tour *tour = context;
    while (tour->next < model.piece_count && pieces[tour->next].extent == 0) {
        tour->next++;
    }
    REQUIRE(tour->next < model.piece_count && tour->visits < tour->limit);
    REQUIRE(subject.locked == subject.setup.lock_hooks);
    const picket_block expected = model_block(&pieces[tour->next++]);
    compare_blocks(block, &expected);
    return ++tour->visits < tour->limit;
}

static size_t blocks_in(const picket_stats *stats)
{
    return stats->used_blocks + stats->free_blocks + stats->quarantined_blocks +
           stats->retired_blocks;
}

/* Only the verifier reads poison. */
static void compare_verdict(picket_operation operation, bool sound, const picket_fault *fault)
{
    const bool visible = model.wound != 0 && (operation == PICKET_OP_VERIFY ||
                                              evidence_at(model.wound) != EVIDENCE_POISON);
    if (!sound) {
        if (!visible) {
            script_fault(fault);
        }
        REQUIRE(visible);
        /* Which side of a header the compact build blames depends on the byte's new value. */
        const bool own = COMPACT && fault->kind == PICKET_FAULT_DAMAGED_HEADER;
        picket_fault expected = wound_report(operation, own ? (uintptr_t)fault->block : 0);
        expected.pointer = NULL;
        compare_faults(fault, &expected);
    }
    REQUIRE_EQUAL(sound, !visible);
}

void compare_heap(void)
{
    const picket_stats expected = model_stats();
    const size_t reports = subject.outcome.fault_count;
    const unsigned locks = subject.locks_taken;
    struct tour tour = {.limit = SIZE_MAX};
    picket_fault fault;
    picket_stats stats;
    picket_counters counters;

    compare_verdict(PICKET_OP_VERIFY, picket_heap_verify(subject.heap, &fault), &fault);
    compare_verdict(PICKET_OP_WALK, picket_heap_walk(subject.heap, visit_expected, &tour, &fault),
                    &fault);
    REQUIRE_EQUAL(tour.visits, blocks_in(&expected));
    compare_verdict(PICKET_OP_STATS, picket_heap_stats(subject.heap, &stats, &fault), &fault);
    compare_stats(&stats, &expected);
    REQUIRE(picket_heap_counters(subject.heap, &counters));
    compare_counters(&counters, &expected.counters);

    REQUIRE_EQUAL(subject.outcome.fault_count, reports);
    REQUIRE_EQUAL(subject.locks_taken - locks, subject.setup.lock_hooks ? 4 : 0);
    REQUIRE(!subject.locked);
}

void compare_short_walk(size_t limit)
{
    const picket_stats expected = model_stats();
    struct tour tour = {.limit = limit};
    const bool sound = picket_heap_walk(subject.heap, visit_expected, &tour, NULL);
    REQUIRE(sound || model.wound != 0);
    REQUIRE_EQUAL(tour.visits, limit < blocks_in(&expected) ? limit : blocks_in(&expected));
}

static void compare_access(uintptr_t address, size_t size, bool is_write)
{
    const picket_fault expected = model_access(address, size, is_write);
    const struct piece *piece = model_find(address);
    picket_block found;
    REQUIRE_EQUAL(picket_heap_find(subject.heap, (const void *)address, &found), piece != NULL);
    if (piece != NULL) {
        const picket_block block = model_block(piece);
        compare_blocks(&found, &block);
    }
    subject.outcome.fault_count = 0;
    const bool allowed = picket_check_access(subject.heap, (const void *)address, size, is_write);
    REQUIRE_EQUAL(allowed, expected.kind == PICKET_FAULT_NONE);
    REQUIRE_EQUAL(subject.outcome.fault_count, !allowed);
    if (!allowed) {
        compare_faults(&subject.outcome.faults[0], &expected);
    }
    REQUIRE(!subject.locked);
}

void compare_accesses(uint32_t choice)
{
    const struct outcome outcome = subject.outcome;
    FILE *const transcript = harness_transcript;
    choice = (choice ^ choice >> 15) * 0x85EBCA6BU;
    const struct piece *piece = &pieces[(choice >> 8) % model.piece_count];
    const struct region *region = &model.regions[(choice >> 8) % model.region_count];
    const size_t size = model_block(piece).size;
    const bool is_write = (choice >> 31) != 0;
    const uintptr_t edges[] = {piece->address, piece->address + size, region->buffer,
                               region->buffer + region->size};
    const size_t sizes[] = {0, 1, 1, 2, 8, 9, 24, SIZE_MAX};
    harness_transcript = NULL;
    compare_access(piece->address, size + (choice >> 30 & 1), is_write);
    compare_access(edges[choice % 2] + (choice >> 20) % 36 - 18, sizes[(choice >> 17) % 8],
                   is_write);
    compare_access(edges[choice % 4] - (choice >> 2) % 3, sizes[(choice >> 4) % 8], is_write);
    harness_transcript = transcript;
    subject.outcome = outcome;
}

picket_verify_result compare_verify_step(struct slow_pass *pass, size_t budget)
{
    picket_fault fault;
    const bool starting = !pass->running;
    if (starting) {
        pass->wounded_throughout = model.wound != 0;
    }
    const picket_verify_result result =
        picket_heap_verify_step(subject.heap, &pass->cursor, budget, &fault);
    if (result == PICKET_VERIFY_FAULT) {
        compare_verdict(PICKET_OP_VERIFY, false, &fault);
    } else if (result == PICKET_VERIFY_SOUND) {
        REQUIRE(!pass->wounded_throughout);
        /* A whole pass reads a header for every piece. */
        REQUIRE(!starting || budget >= model.piece_count * HEADER);
    }
    pass->running = result == PICKET_VERIFY_MORE;
    return result;
}

struct tiling {
    uintptr_t end;
    size_t blocks, bytes;
};

static bool visit_any(const picket_block *block, void *context)
{
    struct tiling *tiling = context;
    const uintptr_t address = (uintptr_t)block->address;
    const struct region *region = subject_region_of(address);
    REQUIRE(region != NULL && address >= tiling->end);
    REQUIRE(address == region->base || address == tiling->end);
    REQUIRE(block->extent <= region->base + region->capacity - address);
    REQUIRE(block->extent >= HEADER && block->size <= block->extent - HEADER);
    REQUIRE(block->state <= PICKET_BLOCK_DAMAGED && block->owner <= PICKET_OWNER_MAX);
    tiling->end = address + block->extent;
    tiling->blocks++;
    tiling->bytes += block->extent;
    return true;
}

static void check_slow_verdict(bool sound, const picket_fault *first)
{
    picket_verify_cursor cursor = {0};
    picket_verify_result result = PICKET_VERIFY_MORE;
    picket_fault fault;
    for (size_t steps = 0; result == PICKET_VERIFY_MORE; steps++) {
        REQUIRE(steps < ARENA_SIZE);
        result = picket_heap_verify_step(subject.heap, &cursor, 256, &fault);
    }
    REQUIRE_EQUAL(result, sound ? PICKET_VERIFY_SOUND : PICKET_VERIFY_FAULT);
    if (!sound) {
        compare_faults(&fault, first);
    }
}

bool inspect_any_heap(picket_fault *first)
{
    const size_t reports = subject.outcome.fault_count;
    struct tiling tiling = {0};
    picket_stats stats;
    picket_counters counters;

    script_verify();
    const bool sound = picket_heap_verify(subject.heap, first);
    if (!sound) {
        script_fault(first);
        check_report(first);
        REQUIRE(first->kind >= PICKET_FAULT_DAMAGED_HEADER && first->operation == PICKET_OP_VERIFY);
        REQUIRE((first->kind >= PICKET_FAULT_DAMAGED_INDEX) == (first->part != PICKET_PART_NONE));
        REQUIRE(subject_region_of((uintptr_t)first->block - 1) != NULL ||
                subject_region_of((uintptr_t)first->block) != NULL);
    }
    check_slow_verdict(sound, first);

    const bool walked = picket_heap_walk(subject.heap, visit_any, &tiling, NULL);
    const bool counted = picket_heap_counters(subject.heap, &counters);
    REQUIRE((walked || !sound) && (counted || !walked));
    REQUIRE_EQUAL(picket_heap_stats(subject.heap, &stats, NULL), walked);
    compare_counters(&counters, &stats.counters);
    REQUIRE_EQUAL(stats.regions, counted ? subject.region_count : 0);
    REQUIRE_EQUAL(blocks_in(&stats), tiling.blocks);
    REQUIRE_EQUAL(stats.capacity, tiling.bytes);
    REQUIRE_EQUAL(stats.requested + stats.overhead + stats.quarantined + stats.retired + stats.free,
                  stats.capacity);
    REQUIRE(stats.fragmentation <= 1000);
    REQUIRE(!subject.locked && subject.outcome.fault_count == reports);
    return sound;
}
