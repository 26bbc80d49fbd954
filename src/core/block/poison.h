/* The pattern in freed memory. It is not zero, which would hide `p->next = NULL` after a free,
 * and a word of it is an odd, invalid pointer. Ranges start and end on multiples of 8. */
#pragma once

#include "core/block/pattern.h"

HOT void poison_fill(uint8_t *start, size_t size)
{
    ANNOTATE_OPEN(start, size);
    poison_write(start, size);
    ANNOTATE_CLOSE(start, size);
}

HOT bool poison_is_intact(const uint8_t *start, size_t size)
{
    ANNOTATE_OPEN(start, size);
    const bool intact = poison_matches(start, size);
    ANNOTATE_CLOSE(start, size);
    return intact;
}

/* A `limit` is how many bytes at each end of a freed block are poison: whole granules, or this. */
#define POISON_UNLIMITED ((size_t)0 - GRANULE)

/* A heap keeps its limit as one more than its granules, so that 0 wraps round to none. A limit that
 * is too large to keep is none too. */
HOT uint16_t poison_limit_pack(size_t limit)
{
    return limit - 1 < PICKET_POISON_LIMIT_MAX ? (uint16_t)((limit - 1) / GRANULE + 2) : 0;
}

HOT size_t poison_limit_unpack(uint16_t packed)
{
    return ((size_t)packed - 1) * GRANULE;
}

HOT bool poison_has_gap(size_t capacity, size_t limit)
{
    return UNLIKELY(capacity / 2 > limit);
}

HOT bool poison_gap_has(size_t offset, size_t capacity, size_t limit)
{
    return offset >= limit && offset < capacity - limit;
}

HOT void poison_block(uint8_t *payload, size_t capacity, size_t limit)
{
    if (poison_has_gap(capacity, limit)) {
        ANNOTATE_CLOSE(payload, capacity);
        poison_fill(payload + capacity - limit, limit);
        capacity = limit;
    }
    poison_fill(payload, capacity);
}

HOT bool poison_block_is_intact(const uint8_t *payload, size_t capacity, size_t limit)
{
    const bool has_gap = poison_has_gap(capacity, limit);
    return (!has_gap || poison_is_intact(payload + capacity - limit, limit)) &&
           poison_is_intact(payload, has_gap ? limit : capacity);
}

/* For a header that a merge swallows. */
BRIEF void poison_header(uint8_t *payload)
{
    raw64 *place = (raw64 *)(void *)payload - 1;
    ANNOTATE_OPEN(place, HEADER_SIZE);
    SHARED_STORE(place, POISON_WORD);
    ANNOTATE_CLOSE(place, HEADER_SIZE);
}
