/* Writing and comparing the bytes of poison and canaries. pattern_wide.h does it with vectors, and
 * pattern_narrow.h with loops over words. poison.h and canary.h say what the bytes are for. */
#pragma once

#include "core/block/annotate.h"
#include "core/config.h"

#define POISON_BYTE 0xDF
#define POISON_WORD UINT64_C(0xDFDFDFDFDFDFDFDF)

/* The most poison that pattern_wide.h checks without a loop. */
#define POISON_STRETCH 256

/* The offset of the first byte that is not poison, or `size`. */
STEP size_t poison_find_damage(const uint8_t *start, size_t size)
{
    size_t offset = 0;
    ANNOTATE_OPEN(start, size);
    while (offset < size &&
           *(const raw_word *)(const void *)(start + offset) == (uintptr_t)POISON_WORD) {
        offset += sizeof(raw_word);
    }
    while (offset < size && start[offset] == POISON_BYTE) {
        offset++;
    }
    ANNOTATE_CLOSE(start, size);
    return offset;
}

static void poison_write(uint8_t *start, size_t size);
static bool poison_matches(const uint8_t *start, size_t size);

/* A canary's pattern repeats from the payload's start, and fills the last `slack` bytes. */
HOT uint8_t canary_byte(uint32_t pattern, size_t offset)
{
    return ((const uint8_t *)&pattern)[offset % sizeof pattern];
}

static void slack_write(uint32_t pattern, uint8_t *payload, size_t capacity, size_t slack);
static bool slack_matches(uint32_t pattern, const uint8_t *payload, size_t capacity, size_t slack);

/* The offset of the first damaged byte, or `capacity`. Reads nothing of the payload. */
STEP size_t slack_find_damage(uint32_t pattern, const uint8_t *payload, size_t capacity,
                              size_t slack)
{
    size_t offset = capacity - slack;
    while (offset != capacity && payload[offset] == canary_byte(pattern, offset)) {
        offset++;
    }
    return offset;
}

#if CORE_WIDE
#include "core/block/pattern_wide.h"
#else
#include "core/block/pattern_narrow.h"
#endif
