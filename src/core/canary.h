/* The keyed bytes that fill a live block's slack, from the size asked for to the next header.
 * Each is within 0x80..0xBF: never a terminator, a character, 0xFF or poison. They depend on the
 * block's address, so copying too much from a block of the same size shows as well.
 *
 * `capacity` is the payload and the slack together. */
#ifndef PICKET_CORE_CANARY_H
#define PICKET_CORE_CANARY_H

#include "core/header.h"
#include "core/vector.h"

HOT uint32_t canary_pattern(struct key key, const uint8_t *payload)
{
    const uint32_t mixed = key_at(key, payload) * 0x9E3779B1U;
    return ((mixed ^ mixed >> 19) & 0x3F3F3F3FU) | 0x80808080U;
}

/* The pattern repeats from the payload's start. Beside vectors, it must be in memory order. */
HOT uint8_t canary_byte(uint32_t pattern, size_t offset)
{
#if CORE_WIDE
    return ((const uint8_t *)&pattern)[offset % sizeof pattern];
#else
    return (uint8_t)(pattern >> offset % sizeof pattern * 8);
#endif
}

/* The offset of the first damaged byte, or `capacity`. Reads nothing of the payload. */
PHASE size_t canary_find_damage(struct key key, const uint8_t *payload, size_t capacity,
                                size_t slack)
{
    const uint32_t pattern = canary_pattern(key, payload);
    size_t offset = capacity - slack;
    ANNOTATE_OPEN(payload + capacity - slack, slack);
    while (offset != capacity && payload[offset] == canary_byte(pattern, offset)) {
        offset++;
    }
    ANNOTATE_CLOSE(payload + capacity - slack, slack);
    return offset;
}

#if CORE_WIDE && PICKET_GRANULE == 16

/* Slack varies from call to call, so a loop over it would be mispredicted. Instead the block's last
 * 16 bytes are handled whole, under a mask that selects the slack. The smallest block has only 8.
 */
HOT vector16 canary_vector(struct key key, const uint8_t *payload)
{
    typedef uint32_t lanes __attribute__((vector_size(sizeof(vector16))));
    const uint32_t pattern = canary_pattern(key, payload);
    return (vector16)(lanes){pattern, pattern, pattern, pattern};
}

HOT vector16 canary_mask(size_t slack)
{
    static const _Alignas(32) uint64_t ramp[4] = {0, 0, UINT64_MAX, UINT64_MAX};
    return VECTOR_AT(const vector16, (const uint8_t *)ramp, slack);
}

HOT bool canary_is_intact(struct key key, const uint8_t *payload, size_t capacity, size_t slack)
{
    ANNOTATE_OPEN(payload + capacity - slack, slack);
    const vector16 end = LIKELY(capacity >= sizeof end)
                             ? VECTOR_AT(const vector16, payload, capacity - sizeof end)
                             : (vector16){0, VECTOR_AT(const raw64, payload, 0)};
    ANNOTATE_CLOSE(payload + capacity - slack, slack);
    return vector16_is_clear(end ^ canary_vector(key, payload), canary_mask(slack));
}

HOT void canary_write(struct key key, uint8_t *payload, size_t capacity, size_t slack)
{
    const vector16 mask = canary_mask(slack);
    const vector16 pattern = canary_vector(key, payload) & mask;
    ANNOTATE_OPEN(payload + capacity - slack, slack);
    if (LIKELY(capacity >= sizeof mask)) {
        vector16 *end = &VECTOR_AT(vector16, payload, capacity - sizeof mask);
        *end = (*end & ~mask) | pattern;
    } else {
        raw64 *end = &VECTOR_AT(raw64, payload, 0);
        *end = (*end & ~mask[1]) | pattern[1];
    }
    ANNOTATE_CLOSE(payload + capacity - slack, slack);
}

#else

HOT bool canary_is_intact(struct key key, const uint8_t *payload, size_t capacity, size_t slack)
{
    return canary_find_damage(key, payload, capacity, slack) == capacity;
}

HOT void canary_write(struct key key, uint8_t *payload, size_t capacity, size_t slack)
{
    const uint32_t pattern = canary_pattern(key, payload);
    ANNOTATE_OPEN(payload + capacity - slack, slack);
    for (size_t offset = capacity - slack; offset != capacity; offset++) {
        payload[offset] = canary_byte(pattern, offset);
    }
    ANNOTATE_CLOSE(payload + capacity - slack, slack);
}

#endif

#endif
