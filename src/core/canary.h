/* The keyed bytes that fill a live block's slack, from the size asked for to the next header.
 * Each is within 0x80..0xBF: never a terminator, a character, 0xFF or poison. They depend on the
 * block's address, so copying too much from a block of the same size shows as well.
 *
 * `capacity` is the payload and the slack together. */
#ifndef PICKET_CORE_CANARY_H
#define PICKET_CORE_CANARY_H

#include "core/header.h"

HOT uint32_t canary_pattern(struct key key, const uint8_t *payload)
{
    const uint32_t mixed = key_at(key, payload) * 0x9E3779B1U;
    return ((mixed ^ mixed >> 19) & 0x3F3F3F3FU) | 0x80808080U;
}

/* The pattern repeats, in memory order, from the payload's start. */
HOT uint8_t canary_byte(uint32_t pattern, size_t offset)
{
    return ((const uint8_t *)&pattern)[offset % sizeof pattern];
}

/* The offset of the first damaged byte, or `capacity`. Reads nothing of the payload. */
static inline size_t canary_find_damage(struct key key, const uint8_t *payload, size_t capacity,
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

/* Slack varies from call to call, so a loop over it would be mispredicted. Instead the last two
 * words of the block are handled whole, under masks that select the slack. */
struct canary_words {
    size_t offset[2];
    uint64_t mask[2];
    uint64_t pattern;
};

HOT struct canary_words canary_words(struct key key, const uint8_t *payload, size_t capacity,
                                     size_t slack)
{
    static const uint64_t ramp[4] = {0, 0, UINT64_MAX, UINT64_MAX};
    struct canary_words words;
    /* The smallest block has one word. Its first mask is empty, so that word can stand twice. */
    words.offset[0] = capacity < 16 ? 0 : capacity - 16;
    words.offset[1] = capacity - 8;
    __builtin_memcpy(&words.mask[0], (const uint8_t *)ramp + slack, 8);
    __builtin_memcpy(&words.mask[1], (const uint8_t *)ramp + slack + 8, 8);
    words.pattern = canary_pattern(key, payload) * UINT64_C(0x100000001);
    return words;
}

HOT bool canary_is_intact(struct key key, const uint8_t *payload, size_t capacity, size_t slack)
{
    const struct canary_words words = canary_words(key, payload, capacity, slack);
    uint64_t changed = 0;
    ANNOTATE_OPEN(payload + capacity - slack, slack);
    for (unsigned i = 0; i < 2; i++) {
        const raw64 *word = (const raw64 *)(const void *)(payload + words.offset[i]);
        changed |= (*word ^ words.pattern) & words.mask[i];
    }
    ANNOTATE_CLOSE(payload + capacity - slack, slack);
    return changed == 0;
}

HOT void canary_write(struct key key, uint8_t *payload, size_t capacity, size_t slack)
{
    const struct canary_words words = canary_words(key, payload, capacity, slack);
    ANNOTATE_OPEN(payload + capacity - slack, slack);
    for (unsigned i = 0; i < 2; i++) {
        raw64 *word = (raw64 *)(void *)(payload + words.offset[i]);
        *word = (*word & ~words.mask[i]) | (words.pattern & words.mask[i]);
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
