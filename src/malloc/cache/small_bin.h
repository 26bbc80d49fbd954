/* A thread's freed blocks of one small size, in a ring buffer that both delays reuse and serves it.
 *
 *     head            boundary           tail
 *      | reusable ...  | quarantined ...  |
 *
 * A freed block joins at the tail, and becomes reusable once BIN_DELAY more have joined behind it.
 * Requests are served from the head, which is also where blocks fresh from the arena go in. The
 * counters only wrap round; a slot's place is its counter modulo BIN_SLOTS. */
#pragma once

#include "malloc/base/queue.h"
#include "malloc/base/read_only.h"

#define BIN_DELAY 16U
#define BIN_SLOTS 128U

struct small_bin {
    uint32_t head, boundary, tail;
    uint32_t capacity; /* 0 until first used */
    uint8_t *blocks[BIN_SLOTS];
    picket_owner freed_by[BIN_SLOTS];
};

HOT uint32_t bin_reusable(const struct small_bin *bin)
{
    return bin->boundary - bin->head;
}

HOT uint32_t bin_count(const struct small_bin *bin)
{
    return bin->tail - bin->head;
}

HOT bool bin_is_full(const struct small_bin *bin)
{
    return bin_count(bin) >= bin->capacity;
}

/* An `age` of 0 gives the block at the head. `granules` is the bin's size. */
HOT struct freed_block bin_entry(const struct small_bin *bin, uint32_t age, granule granules)
{
    const uint32_t place = (bin->head + age) % BIN_SLOTS;
    return (struct freed_block){bin->blocks[place], bin->freed_by[place], granules};
}

HOT void bin_push_freed(struct small_bin *bin, uint8_t *block, picket_owner freed_by)
{
    const uint32_t tail = bin->tail;
    bin->blocks[tail % BIN_SLOTS] = block;
    bin->freed_by[tail % BIN_SLOTS] = freed_by;
    if (LIKELY(tail - bin->boundary >= BIN_DELAY)) {
        bin->boundary++;
    }
    bin->tail = tail + 1;
}

HOT void bin_push_reusable(struct small_bin *bin, uint8_t *block, picket_owner freed_by)
{
    bin->head--;
    bin->blocks[bin->head % BIN_SLOTS] = block;
    bin->freed_by[bin->head % BIN_SLOTS] = freed_by;
}

/* Takes the first block, reusable or not. */
HOT struct freed_block bin_pop(struct small_bin *bin, granule granules)
{
    const struct freed_block freed = bin_entry(bin, 0, granules);
    bin->boundary += bin->boundary == bin->head;
    bin->head++;
    return freed;
}

/* Brings a reusable block at a multiple of `alignment` to the head. False if there is none. */
HOT bool bin_bring_aligned(struct small_bin *bin, size_t alignment)
{
    const uint32_t head = bin->head % BIN_SLOTS;
    for (uint32_t counter = bin->head; counter != bin->boundary; counter++) {
        const uint32_t place = counter % BIN_SLOTS;
        uint8_t *const block = bin->blocks[place];
        if (((uintptr_t)block & (alignment - 1)) == 0) {
            const picket_owner freed_by = bin->freed_by[place];
            bin->blocks[place] = bin->blocks[head];
            bin->freed_by[place] = bin->freed_by[head];
            bin->blocks[head] = block;
            bin->freed_by[head] = freed_by;
            return true;
        }
    }
    return false;
}

/* The next block has left the nearest CPU cache by now, and all of it will be read. In an empty bin
 * its address is stale or NULL, which a prefetch does not mind. */
HOT void bin_prefetch(const struct small_bin *bin, size_t capacity)
{
    const uintptr_t next = (uintptr_t)bin->blocks[bin->head % BIN_SLOTS];
    __builtin_prefetch((const void *)(next - HEADER_SIZE));
    if (capacity > POISON_STRETCH + HEADER_SIZE) {
        for (size_t at = CACHE_LINE - HEADER_SIZE; at < capacity; at += CACHE_LINE) {
            __builtin_prefetch((const void *)(next + at), 0, 2);
        }
    }
    __builtin_prefetch((const void *)(next + capacity / 2));
    __builtin_prefetch((const void *)(next + capacity - 1));
}

/* Makes the first reusable block a live one of `size` bytes. NULL, with nothing changed, if
 * something wrote to it after it was freed. */
HOT void *bin_serve(struct small_bin *bin, size_t size, picket_owner site)
{
    uint8_t *payload = bin->blocks[bin->head % BIN_SLOTS];
    if (UNLIKELY(!host_is_untouched(process_key(), payload, host_capacity(size)))) {
        return NULL;
    }
    bin->head++;
    bin_prefetch(bin, host_capacity(size));
    host_reissue(process_key(), payload, size, site);
    return payload;
}
