/* pattern.h for small targets. Include that, not this. */
#pragma once

HOT void poison_write(uint8_t *start, size_t size)
{
    memset(start, POISON_BYTE, size);
}

HOT bool poison_matches(const uint8_t *start, size_t size)
{
    return poison_find_damage(start, size) == size;
}

HOT uint8_t canary_byte(uint32_t pattern, size_t offset)
{
    return (uint8_t)(pattern >> offset % sizeof pattern * 8);
}

HOT void slack_write(uint32_t pattern, uint8_t *payload, size_t capacity, size_t slack)
{
    for (size_t offset = capacity - slack; offset != capacity; offset++) {
        payload[offset] = canary_byte(pattern, offset);
    }
}

HOT bool slack_matches(uint32_t pattern, const uint8_t *payload, size_t capacity, size_t slack)
{
    return slack_find_damage(pattern, payload, capacity, slack) == capacity;
}
