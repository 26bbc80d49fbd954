#include "blocks.h"

#include "intercept/libc/check.h"
#include "memory.h"

#include <stdio.h>
#include <string.h>

_Alignas(max_align_t) char from[BLOCK_CAPACITY], to[LONG_CAPACITY];
wchar_t wide_from[BLOCK_CAPACITY], wide_to[BLOCK_CAPACITY];
struct refusals refusals;
jmp_buf *blocks_stop;

static size_t sizes[2] = {SIZE_MAX, SIZE_MAX};
static char *guarded;
static size_t guarded_size;

static const struct block {
    const void *start;
    size_t capacity;
    const size_t *size;
} blocks[] = {{from, sizeof from, &sizes[0]},
              {wide_from, sizeof wide_from, &sizes[0]},
              {to, sizeof to, &sizes[1]},
              {wide_to, sizeof wide_to, &sizes[1]}};

size_t picket_private_room(const void *address)
{
    for (const struct block *block = blocks; block != blocks + COUNT_OF(blocks); block++) {
        const size_t offset = (uintptr_t)address - (uintptr_t)block->start;
        if (offset < block->capacity && *block->size != SIZE_MAX) {
            return offset < *block->size ? *block->size - offset : 0;
        }
    }
    const size_t offset = (uintptr_t)address - (uintptr_t)guarded;
    return guarded != NULL && offset <= guarded_size ? guarded_size - offset : SIZE_MAX;
}

static void record(const struct checked_access *access)
{
    refusals.last = *access;
    refusals.last.function = NULL;
    snprintf(refusals.function, sizeof refusals.function, "%s", access->function);
}

void picket_private_refuse(const struct checked_access *access, const void *caller)
{
    (void)caller;
    refusals.count++;
    record(access);
    if (blocks_stop != NULL) {
        longjmp(*blocks_stop, 1);
    }
}

void picket_private_overlap(const struct checked_access *source, const void *destination,
                            const void *caller)
{
    (void)destination, (void)caller;
    refusals.overlaps++;
    record(source);
}

bool picket_private_is_readable(const void *address)
{
    refusals.probes++;
    return memory_is_readable(address);
}

void blocks_reset(size_t source_size, size_t destination_size)
{
    sizes[0] = sizes[1] = SIZE_MAX;
    strcpy(memset(from, '#', sizeof from), TEXT);
    strcpy(memset(to, '#', BLOCK_CAPACITY), "ab");
    wcscpy(wmemset(wide_from, L'#', BLOCK_CAPACITY), L"" TEXT);
    wcscpy(wmemset(wide_to, L'#', BLOCK_CAPACITY), L"ab");
    sizes[0] = source_size;
    sizes[1] = destination_size;
    refusals = (struct refusals){0};
    check_exempt_size = 0;
}

char *blocks_guarded(size_t size)
{
    blocks_reset(SIZE_MAX, SIZE_MAX);
    guarded = memset(memory_closed_page() - size, 'x', size);
    guarded_size = size;
    return guarded;
}

enum round {
    BOTH_FIT = 1,
    SOURCE_IS_SHORT,
    DESTINATION_IS_SHORT
};

static void judge(const struct trial *trial)
{
    const bool is_write = trial->round == DESTINATION_IS_SHORT;
    const size_t needed = (is_write ? trial->written : trial->read) * trial->width;
    const size_t expected = trial->round != BOTH_FIT && needed != 0;
    ck_assert_msg(refusals.count == expected && refusals.overlaps == 0,
                  "%s: %zu refusals in round %u", trial->claim, refusals.count, trial->round);
    if (expected != 0) {
        const void *start = blocks[2 * is_write + (trial->width != sizeof(char))].start;
        const size_t end = (uintptr_t)refusals.last.address + refusals.last.size - (uintptr_t)start;
        ck_assert_msg(end == needed && refusals.last.is_write == is_write &&
                          strstr(trial->claim, refusals.function) != NULL,
                      "%s: %s was refused up to %zu in round %u", trial->claim, refusals.function,
                      end, trial->round);
    }
}

static size_t size_in(const struct trial *trial, size_t characters, enum round short_in)
{
    return characters * trial->width - (trial->round == short_in && characters != 0);
}

bool trial_next(struct trial *trial)
{
    if (trial->round != 0) {
        judge(trial);
    }
    trial->round++;
    blocks_reset(size_in(trial, trial->read, SOURCE_IS_SHORT),
                 size_in(trial, trial->written, DESTINATION_IS_SHORT));
    return trial->round <= DESTINATION_IS_SHORT;
}
