#include "arena.h"

#include "../harness.h"

#include <string.h>

#if defined(__has_feature)
#if __has_feature(address_sanitizer)
#define UNDER_ASAN
#endif
#endif
#if defined(UNDER_ASAN) || defined(__SANITIZE_ADDRESS__)
#include <sanitizer/asan_interface.h>
#define OPEN(start, size)  __asan_unpoison_memory_region((void *)(start), size)
#define CLOSE(start, size) __asan_poison_memory_region((void *)(start), size)
#else
#define OPEN(start, size)  ((void)0)
#define CLOSE(start, size) ((void)0)
#endif

#define MARGIN       ((size_t)64)
#define BACKGROUND   0xA5
#define NOISE_PERIOD ((size_t)4099)

static _Alignas(4096) uint8_t arena[MARGIN + ARENA_SIZE + MARGIN];
static struct region loans[MAX_REGIONS];
static size_t loan_count;

static uintptr_t arena_start(void)
{
    static bool prepared;
    if (!prepared) {
        prepared = true;
        memset(arena, BACKGROUND, sizeof arena);
        CLOSE(arena, sizeof arena);
    }
    return (uintptr_t)arena + MARGIN;
}

uintptr_t arena_place(size_t offset, size_t size)
{
    return arena_start() + offset % (ARENA_SIZE - size + 1);
}

size_t arena_offset(uintptr_t buffer)
{
    return buffer - (uintptr_t)arena;
}

bool arena_holds(uintptr_t buffer, size_t size)
{
    return size <= ARENA_SIZE && buffer - arena_start() <= ARENA_SIZE - size;
}

bool arena_is_vacant(uintptr_t buffer, size_t size)
{
    for (size_t i = 0; i < loan_count; i++) {
        if (buffer < loans[i].buffer + loans[i].size && loans[i].buffer < buffer + size) {
            return false;
        }
    }
    return true;
}

uintptr_t arena_find_vacancy(size_t size)
{
    uintptr_t lowest = 0;
    for (size_t i = 0; i <= loan_count; i++) {
        const uintptr_t buffer = i < loan_count ? loans[i].buffer + loans[i].size : arena_start();
        if (arena_holds(buffer, size) && arena_is_vacant(buffer, size) &&
            (lowest == 0 || buffer < lowest)) {
            lowest = buffer;
        }
    }
    return lowest;
}

void arena_lend(uintptr_t buffer, size_t size)
{
    REQUIRE(loan_count < MAX_REGIONS && arena_holds(buffer, size));
    loans[loan_count++] = (struct region){.buffer = buffer, .size = size};
    OPEN(buffer, size);
}

void arena_cancel(void)
{
    const struct region *loan = &loans[--loan_count];
    REQUIRE(bytes_are_all(loan->buffer, loan->size, BACKGROUND));
    CLOSE(loan->buffer, loan->size);
}

void arena_reset(void)
{
    for (size_t i = 0; i < loan_count; i++) {
        OPEN(loans[i].buffer - MARGIN, MARGIN + loans[i].size + MARGIN);
        memset((void *)loans[i].buffer, BACKGROUND, loans[i].size);
    }
    for (size_t i = 0; i < loan_count; i++) {
        REQUIRE(bytes_are_all(loans[i].buffer - MARGIN, MARGIN, BACKGROUND));
        REQUIRE(bytes_are_all(loans[i].buffer + loans[i].size, MARGIN, BACKGROUND));
    }
    for (; loan_count > 0; loan_count--) {
        CLOSE(loans[loan_count - 1].buffer - MARGIN, MARGIN + loans[loan_count - 1].size + MARGIN);
    }
}

/* NOISE_PERIOD bytes. */
static const uint8_t *noise_for(size_t seed)
{
    static uint8_t noise[2 * NOISE_PERIOD];
    static uint32_t state;
    if (state == 0) {
        for (size_t i = 0; i < sizeof noise; i++) {
            state = state * 1664525U + 1013904223U;
            noise[i] = (uint8_t)(state >> 24);
        }
    }
    return noise + seed * 13 % NOISE_PERIOD;
}

void noise_fill(uintptr_t start, size_t size, size_t seed)
{
    for (size_t done = 0; done < size; done += NOISE_PERIOD) {
        const size_t part = size - done < NOISE_PERIOD ? size - done : NOISE_PERIOD;
        memcpy((void *)(start + done), noise_for(seed), part);
    }
}

bool noise_matches(uintptr_t start, size_t size, size_t seed)
{
    for (size_t done = 0; done < size; done += NOISE_PERIOD) {
        const size_t part = size - done < NOISE_PERIOD ? size - done : NOISE_PERIOD;
        if (memcmp((const void *)(start + done), noise_for(seed), part) != 0) {
            return false;
        }
    }
    return true;
}

bool bytes_are_all(uintptr_t start, size_t size, uint8_t value)
{
    const uint8_t *bytes = (const uint8_t *)start;
    return size == 0 || (bytes[0] == value && memcmp(bytes, bytes + 1, size - 1) == 0);
}
