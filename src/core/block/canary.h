/* The keyed bytes that fill a live block's slack, from the size asked for to the next header.
 * Each is within 0x80..0xBF: never a terminator, a character, 0xFF or poison. They depend on the
 * block's address, so copying too much from a block of the same size shows as well.
 *
 * `capacity` is the payload and the slack together. */
#pragma once

#include "core/block/header.h"
#include "core/block/pattern.h"

BRIEF uint32_t canary_pattern(struct key key, const uint8_t *payload)
{
    const uint32_t mixed = key_at(key, payload) * 0x9E3779B1U;
    return ((mixed ^ mixed >> 19) & 0x3F3F3F3FU) | 0x80808080U;
}

/* The offset of the first damaged byte, or `capacity`. Reads nothing of the payload. */
HOT size_t canary_find_damage(struct key key, const uint8_t *payload, size_t capacity, size_t slack)
{
    ANNOTATE_OPEN(payload + capacity - slack, slack);
    const size_t offset = slack_find_damage(canary_pattern(key, payload), payload, capacity, slack);
    ANNOTATE_CLOSE(payload + capacity - slack, slack);
    return offset;
}

HOT bool canary_is_intact(struct key key, const uint8_t *payload, size_t capacity, size_t slack)
{
    ANNOTATE_OPEN(payload + capacity - slack, slack);
    const bool intact = slack_matches(canary_pattern(key, payload), payload, capacity, slack);
    ANNOTATE_CLOSE(payload + capacity - slack, slack);
    return intact;
}

HOT void canary_write(struct key key, uint8_t *payload, size_t capacity, size_t slack)
{
    ANNOTATE_OPEN(payload + capacity - slack, slack);
    slack_write(canary_pattern(key, payload), payload, capacity, slack);
    ANNOTATE_CLOSE(payload + capacity - slack, slack);
}
