/* The functions of host.h that are not inline, but for batches, resizing and purging. */
#include "core/block/block.h"
#include "core/inspect/inspection.h"

#if CORE_HOSTED
#include "core/host.h"

/* The heap starts on a multiple of this, and may need one more. */
#define HEAP_ALIGNMENT 64

#define VERIFY_STEP 8192

struct host_key host_make_key(uint32_t secret, size_t limit)
{
    const struct key key = {secret, pk_cpu_is_tuned(), poison_limit_pack(limit)};
    return (struct host_key){key,
                             header_sealed(key, NULL, header_of(STATE_LIVE, 0, 0)).bits ^
                                 header_sealed(key, NULL, header_of(STATE_QUARANTINED, 0, 0)).bits,
                             poison_limit_unpack(key.packed_limit)};
}

static size_t purged_bits_size(size_t size, size_t page_size)
{
    return size / page_size / 8 + 2 * sizeof(bitset);
}

size_t host_size_for(granule count, size_t page_size)
{
    const size_t size = sizeof(picket_heap) + 2 * HEAP_ALIGNMENT + pk_region_size_for(count);
    return size + 2 * purged_bits_size(size, page_size);
}

picket_heap *host_init(uint8_t *memory, size_t size, size_t page_size, const struct host_key *key,
                       picket_config config)
{
    picket_heap *heap = NULL;
    uint8_t *buffer = align_up(memory + purged_bits_size(size, page_size), HEAP_ALIGNMENT);
    /* The core subtracts the heap's address from the key, so add it. 0 would ask for a random key.
     */
    buffer += key->key.secret + (uint32_t)(uintptr_t)buffer == 0 ? HEAP_ALIGNMENT : 0;
    config.key = key->key.secret + (uint32_t)(uintptr_t)buffer;
    config.poison_limit = key->poison_limit;
    if (picket_heap_init(&heap, buffer, (size_t)(memory + size - buffer), &config) == PICKET_OK) {
        host_region(heap)->purged =
            (struct purged_pages){(bitset *)(void *)memory, 0, lowest_bit(page_size)};
    }
    return heap;
}

void *host_allocate(picket_heap *heap, size_t size, size_t alignment, picket_owner owner)
{
    heap->call.owner = owner;
    if (alignment <= GRANULE) {
        return ON_PATH(pk_issue, heap, size);
    }
    const struct span span = ON_PATH(pk_claim_aligned, heap, granules_for(size), alignment);
    return span.count != 0 ? block_issue(heap, &span, size) : NULL;
}

bool host_resize(picket_heap *heap, void *pointer, size_t size, picket_owner owner, bool racing)
{
    heap->call.owner = owner;
    heap->call.pointer = pointer; /* for the diagnosis, should another thread have freed it */
    return ON_PATH(pk_refit, heap, pointer, size, racing);
}

bool host_diagnose(picket_heap *heap, const void *pointer, struct block *block)
{
    control_begin(heap, PICKET_OP_FREE, pointer);
    const bool valid = validate_pointer(heap, pointer, &block->span, &block->header);
    control_begin(heap, PICKET_OP_MALLOC, NULL);
    return valid;
}

/* How much of a hole must be retired for a run of damage to be reported once. */
static granule damaged_front(const picket_heap *heap, struct span hole, ptrdiff_t offset)
{
    const size_t poisoned = poisoned_bytes(heap, &hole, hole.count);
    size_t end = (size_t)offset / GRANULE * GRANULE + GRANULE;
    while (end + HEADER_SIZE <= poisoned &&
           purged_find_damage(hole.region, span_payload(hole) + end, HEADER_SIZE) != HEADER_SIZE) {
        end += GRANULE;
    }
    return (granule)(end / GRANULE);
}

bool host_repair(picket_heap *heap, const picket_fault *fault)
{
    struct region *region = host_region(heap);
    const granule first = granule_of(region, fault->block);
    const uint32_t repairs = heap->repairs;
    if (fault->part != PICKET_PART_NONE) {
        pk_recover_index(heap, fault->part, fault->block);
    } else if (is_hole(region, first)) {
        const struct span hole = hole_at(region, first);
        (void)validate_hole(heap, &hole,
                            fault->offset < 0 ? 0 : damaged_front(heap, hole, fault->offset));
    } else if (fault->kind == PICKET_FAULT_WRITE_AFTER_FREE) {
        (void)pk_recover_quarantined(heap, payload_at(region, first), 0);
    } else {
        (void)pk_recover_pointer(heap, fault->block);
    }
    return heap->repairs != repairs;
}

bool host_judge_access(const picket_heap *heap, const void *address, size_t size, bool is_write,
                       picket_fault *fault)
{
    pk_fault_begin(fault, PICKET_OP_CHECK_ACCESS, address);
    return heap->broken != 0 || pk_judge_access(heap, (uintptr_t)address, size, is_write, fault);
}

/* A cursor starts anew after a fault, so the one from before the failing step is kept. */
bool host_verify(picket_heap *heap, picket_verify_cursor *cursor, struct host_totals *totals,
                 picket_fault *fault)
{
    picket_verify_cursor ahead = *cursor;
    picket_verify_result result = PICKET_VERIFY_MORE;
    while (result == PICKET_VERIFY_MORE) {
        *cursor = ahead;
        result = picket_heap_verify_step(heap, &ahead, VERIFY_STEP, fault);
    }
    totals->live_blocks += ahead.live_blocks;
    totals->live_bytes += ahead.live_bytes;
    totals->quarantined_sum += ahead.waiting_sum;
    return result == PICKET_VERIFY_SOUND;
}

size_t host_resident(const picket_heap *heap)
{
    const struct region *region = host_region(heap);
    return (size_t)region->fresh * GRANULE - (region->purged.count << region->purged.page_shift);
}

bool host_find_evidence(const picket_heap *heap, const picket_fault *fault,
                        struct host_evidence *evidence)
{
    const bool freed = fault->kind == PICKET_FAULT_WRITE_AFTER_FREE;
    if (!freed && fault->kind != PICKET_FAULT_OVERFLOW &&
        fault->kind != PICKET_FAULT_DAMAGED_HEADER) {
        return false;
    }
    const struct region *region = host_region(heap);
    const granule first = granule_of(region, fault->block);
    *evidence = (struct host_evidence){
        .low = region->shape.base - HEADER_SIZE,
        .high = payload_at(region, region->shape.granules),
        .end = first == region->top ? host_frontier(heap)
                                    : payload_at(region, next_start(region, first)) - HEADER_SIZE,
        .pattern = freed ? (uint32_t)POISON_WORD : canary_pattern(heap->settings.key, fault->block),
    };
    if (freed && !holes_are_checked(heap) && fault->offset < (ptrdiff_t)poison_limit(heap)) {
        const uint8_t *gap = (const uint8_t *)fault->block + poison_limit(heap);
        evidence->end = gap < evidence->end ? gap : evidence->end;
    }
    return true;
}

#endif
