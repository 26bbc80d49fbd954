/* All that the process allocator, the host, may use of the core. It needs PICKET_HOSTED.
 *
 * A host has heaps of one region each, and a lock for each heap. It keeps freed blocks in caches
 * and quarantines of its own, and hands them out again without the lock. To the heap they stay
 * occupied.
 *
 * Beside the host_ functions, it may use the macros of config.h, granules_for, region_contains,
 * canary_pattern and canary_byte, the accessors of a struct block, blame.h, minmax.h, outside.h and
 * text.h.
 */
#pragma once

#include "core/block/validate.h"
#include "core/count.h"
#include "core/inspect/blame.h"
#include "core/minmax.h"
#include "core/operations.h"
#include "core/outside.h"
#include "core/text.h"

/* One key seals all of a host's heaps, so that a block can be checked without asking its heap. */
struct host_key {
    struct key key;
    uint64_t freeing_flips; /* the header bits that a free changes; a CRC is linear */
    size_t poison_limit;    /* the key's, in bytes */
};

/* `limit` is `poison_limit`, as in picket_config. */
struct host_key host_make_key(uint32_t secret, size_t limit);

/* Whether this CPU can run what the build compiles with PICKET_TUNED_OPTIONS. */
HOT bool host_can_run_tuned_code(const struct host_key *key)
{
#ifdef PICKET_HAS_TUNED_PATH
    return key->key.tuned != 0;
#else
    (void)key;
    return true;
#endif
}

/* The least memory for a heap that can hold `count` granules in one piece. */
size_t host_size_for(granule count, size_t page_size);

/* Makes a heap in zeroed memory. `config` gives only the fault handler and its context. */
picket_heap *host_init(uint8_t *memory, size_t size, size_t page_size, const struct host_key *key,
                       picket_config config);

HOT struct region *host_region(const picket_heap *heap)
{
    return heap->regions.to;
}

/* ---- Blocks. These need no lock, and report nothing. ---- */

/* True if `pointer` is a sound block that its caller owns. `region` contains it, or is NULL. */
HOT bool host_validate(const struct host_key *key, struct region *region, const void *pointer,
                       struct block *block)
{
    return block_is_valid(key->key, region, pointer, block);
}

/* Whether `address` is in the heap's buffer, bookkeeping included. */
HOT bool host_covers(const struct region *region, const void *address)
{
    return (uintptr_t)address - region->shape.buffer < region->shape.buffer_size;
}

/* How many bytes from `address` on are a live block's. It trusts the header, and other threads may
 * be changing the bitmap, so only host_judge_access is sure of a refusal. */
HOT size_t host_room(const struct region *region, const void *address)
{
    if (UNLIKELY(!region_contains(region, address))) {
        return 0;
    }
    const granule position = granule_of(region, address);
    const struct header header = header_read(payload_at(region, covering_start(region, position)));
    if (UNLIKELY(header_state(header) != STATE_LIVE)) {
        return 0;
    }
    const uint8_t *end =
        payload_at(region, next_start(region, position)) - HEADER_SIZE - header_slack(header);
    return end > (const uint8_t *)address ? (size_t)(end - (const uint8_t *)address) : 0;
}

HOT granule block_granules(struct block block)
{
    return block.span.count;
}

HOT picket_owner block_owner(struct block block)
{
    return header_owner(block.header);
}

/* Otherwise it was found damaged earlier, and may only be retired. */
HOT bool block_is_live(struct block block)
{
    return header_state(block.header) == STATE_LIVE;
}

/* With `racing`, other threads may be at the same block, and only one of them succeeds. That is why
 * a block can never be freed into two caches. The next three also return false if they lose. */
HOT bool host_replace_header(uint8_t *payload, struct header old, struct header sealed, bool racing)
{
    if (LIKELY(!racing)) {
        SHARED_STORE(header_place(payload), sealed.bits);
        return true;
    }
    return ATOMIC_CAS(header_place(payload), &old.bits, sealed.bits, RELAXED);
}

/* Takes a live block from its owner, and poisons it. */
HOT bool host_quarantine(const struct host_key *key, uint8_t *payload, struct block block,
                         bool racing)
{
    const struct header freed = {block.header.bits ^ key->freeing_flips};
    if (UNLIKELY(!host_replace_header(payload, block.header, freed, racing))) {
        return false;
    }
    poison_block(payload, span_capacity(block.span), key->poison_limit);
    return true;
}

HOT bool host_retire(const struct host_key *key, uint8_t *payload, struct block block, bool racing)
{
    const struct header retired = header_with_state(block.header, STATE_RETIRED);
    return host_replace_header(payload, block.header, header_sealed(key->key, payload, retired),
                               racing);
}

/* Gives a live block another size that takes as many granules. The header comes last, since a free
 * may poison the block as soon as it sees that. */
HOT bool host_restamp(const struct host_key *key, uint8_t *payload, struct block block, size_t size,
                      picket_owner owner, bool racing)
{
    const size_t slack = span_capacity(block.span) - size;
    const struct header live =
        header_sealed(key->key, payload, header_of(STATE_LIVE, slack, owner));
    canary_write(key->key, payload, span_capacity(block.span), slack);
    return LIKELY(host_replace_header(payload, block.header, live, racing));
}

/* Gives a live block another owner. It writes only the header, since a canary is written together
 * with bytes of the payload, which other threads may be using. */
HOT bool host_set_owner(const struct host_key *key, uint8_t *payload, struct block block,
                        picket_owner owner)
{
    const struct header live = header_of(STATE_LIVE, header_slack(block.header), owner);
    return host_replace_header(payload, block.header, header_sealed(key->key, payload, live), true);
}

/* What a block of `size` bytes can hold. */
HOT size_t host_capacity(size_t size)
{
    return round_up(size + HEADER_SIZE, GRANULE) - HEADER_SIZE;
}

/* Whether nothing has written to a quarantined block. */
HOT bool host_is_untouched(const struct host_key *key, const uint8_t *payload, size_t capacity)
{
    struct header header;
    return header_load(key->key, payload, &header) && header_state(header) == STATE_QUARANTINED &&
           poison_block_is_intact(payload, capacity, key->poison_limit);
}

/* Whether a block is free memory that was carved for a cache or retired, and never handed out. */
HOT bool host_is_unissued(const struct host_key *key, const uint8_t *payload)
{
    struct header header;
    return header_load(key->key, payload, &header) && header_owner(header) == 0 &&
           (header_state(header) == STATE_QUARANTINED || header_state(header) == STATE_RETIRED);
}

/* Makes an untouched block a live one again. `size` takes as many granules as it has. */
HOT void host_reissue(const struct host_key *key, uint8_t *payload, size_t size, picket_owner owner)
{
    const struct key seal = key->key;
    const size_t capacity = host_capacity(size);
    canary_write(seal, payload, capacity, capacity - size);
    header_store(seal, payload, header_of(STATE_LIVE, capacity - size, owner));
}

/* ---- Heaps. These need the heap's lock. Damage goes to the handler, and is then retired. ---- */

HOT bool host_has_room(const picket_heap *heap, granule need)
{
    struct region *region = host_region(heap);
    return (region->largest >= need || top_hole(region).count >= need) && heap->broken == 0;
}

/* A live block, or NULL if no hole has room for `size + alignment - GRANULE` bytes. */
void *host_allocate(picket_heap *heap, size_t size, size_t alignment, picket_owner owner);

/* Neighbouring blocks of one size, in the state that host_quarantine leaves. */
struct block_run {
    uint8_t *first;
    granule blocks;
};

/* Through the host_ functions below; like operations.h, they are compiled for each path. */
#define DECLARE_HOST_OPERATIONS(path)                                                              \
    struct block_run pk_carve##path(picket_heap *heap, granule need, granule most);                \
    void pk_merge##path(picket_heap *heap, struct span *run, struct quarantine_slot slot);         \
    void pk_end_run##path(picket_heap *heap, struct span *run);                                    \
    bool pk_refit##path(picket_heap *heap, void *pointer, size_t size, bool racing);

DECLARE_HOST_OPERATIONS()
DECLARE_HOST_OPERATIONS(_tuned)

/* Up to `most` blocks of `need` granules from the lowest hole that has one. None if it met damage.
 */
HOT struct block_run host_carve(picket_heap *heap, granule need, granule most)
{
    return ON_PATH(pk_carve, heap, need, most);
}

/* Checks a quarantined block, and adds it to a run of neighbours that will become a hole together.
 * If it is no neighbour, it ends that run and begins the next. A run begins as all zeros, and must
 * be ended before the lock is released or another heap's block comes. */
HOT void host_merge(picket_heap *heap, struct span *run, uint8_t *block, picket_owner freed_by)
{
    ON_PATH(pk_merge, heap, run, (struct quarantine_slot){block, freed_by});
}

HOT void host_end_run(picket_heap *heap, struct span *run)
{
    ON_PATH(pk_end_run, heap, run);
}

/* False, with the block unchanged, if it would have to move or loses a race with a free. */
bool host_resize(picket_heap *heap, void *pointer, size_t size, picket_owner owner, bool racing);

/* As host_validate, but it reports what is wrong. */
bool host_diagnose(picket_heap *heap, const void *pointer, struct block *block);

/* Reports and retires the damage of a fault that host_verify found. False if nothing changed. */
bool host_repair(picket_heap *heap, const picket_fault *fault);

/* As picket_check_access, but it only fills in `fault`. */
bool host_judge_access(const picket_heap *heap, const void *address, size_t size, bool is_write,
                       picket_fault *fault);

/* Offers `give_back` each run of whole free pages, and returns how many bytes it took. A run whose
 * poison is damaged is kept as evidence. */
size_t host_purge(picket_heap *heap, bool (*give_back)(void *start, size_t size));

/* The heap cannot count what the host reuses, so the host compares these with its own counts. */
struct host_totals {
    uint64_t live_blocks, live_bytes;
    uintptr_t quarantined_sum; /* of their addresses */
};

/* Verifies from `cursor` on, which is zeros at first, and adds to `totals`. After a fault, the
 * cursor is a little before it. */
bool host_verify(picket_heap *heap, picket_verify_cursor *cursor, struct host_totals *totals,
                 picket_fault *fault);

/* Whether damage to its index has been reported, so that its blocks are no longer known. */
HOT bool host_is_broken(const picket_heap *heap)
{
    return heap->broken == CONTROL_BROKEN;
}

/* Treats it as broken from now on, without a report. */
HOT void host_abandon(picket_heap *heap)
{
    heap->broken = CONTROL_BROKEN;
}

/* The bytes in blocks. */
HOT size_t host_occupied(const picket_heap *heap)
{
    return heap->tally.occupied;
}

/* The bytes of blocks and holes that have been used and not purged. */
size_t host_resident(const picket_heap *heap);

/* Where the memory that was never used begins. */
HOT const uint8_t *host_frontier(const picket_heap *heap)
{
    return payload_at(host_region(heap), host_region(heap)->fresh);
}

/* For showing the bytes of a fault. */
struct host_evidence {
    const uint8_t *low, *high; /* what may be read */
    const uint8_t *end;        /* up to here, the damaged block should hold `pattern` */
    uint32_t pattern;
};

/* False if the fault is not about damaged bytes of a block. */
bool host_find_evidence(const picket_heap *heap, const picket_fault *fault,
                        struct host_evidence *evidence);
