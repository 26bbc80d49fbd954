/* pattern.h for small targets, which may not allow an unaligned access. Include that, not this. */
#pragma once

typedef uint32_t MAY_ALIAS raw32;

HOT void poison_write(uint8_t *start, size_t size)
{
    if (!CORE_FAST) {
        memset(start, POISON_BYTE, size);
    } else if (size != 0) {
        /* Volatile, or this becomes memset, which is slow to start and may go byte by byte.
         * Downwards, gcc makes one instruction of the store and the step. */
        volatile raw64 *word = (raw64 *)(void *)(start + size);
        do {
            *--word = POISON_WORD;
        } while (word != (raw64 *)(void *)start);
    }
}

STEP bool poison_matches(const uint8_t *start, size_t size)
{
    const raw64 *word = (const raw64 *)(const void *)start;
    const raw64 *const end = word + size / sizeof *word;
    if (word != end) {
        do {
            if (*word++ != POISON_WORD) {
                return false;
            }
        } while (word != end);
    }
    return true;
}

/* The slack ends on a word. These are its bits of the first word that it touches. */
HOT uint32_t slack_first_mask(size_t slack)
{
    const size_t payload_bits = (0 - slack) % sizeof(raw32) * 8;
#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    return UINT32_MAX >> payload_bits;
#else
    return UINT32_MAX << payload_bits;
#endif
}

HOT size_t slack_words(size_t slack)
{
    return (slack + sizeof(raw32) - 1) / sizeof(raw32);
}

HOT void slack_write(uint32_t pattern, uint8_t *payload, size_t capacity, size_t slack)
{
    raw32 *const end = (raw32 *)(void *)(payload + capacity);
    raw32 *word = end - slack_words(slack);
    if (word != end) {
        const uint32_t mask = slack_first_mask(slack);
        *word = (*word & ~mask) | (pattern & mask);
        while (++word != end) {
            *word = pattern;
        }
    }
}

HOT bool slack_matches(uint32_t pattern, const uint8_t *payload, size_t capacity, size_t slack)
{
    const raw32 *const end = (const raw32 *)(const void *)(payload + capacity);
    uint32_t mask = slack_first_mask(slack);
    for (const raw32 *word = end - slack_words(slack); word != end; word++) {
        if (((*word ^ pattern) & mask) != 0) {
            return false;
        }
        mask = UINT32_MAX;
    }
    return true;
}
