/* Writing, checking and resizing redzones. */
#include "malloc/large/redzone.h"

#include "malloc/base/read_only.h"

/* Pages are cheaper by the batch than by a fault for each. */
#define PREFAULTED (64 * KIB)

struct zone {
    uint8_t *start, *end;
};

static struct zone front_of(const struct large_block *block)
{
    const size_t room = (size_t)(block->payload - block->mapping.start);
    const size_t skipped = excess_over(room, REDZONE) & ~(system_page_size() - 1);
    return (struct zone){block->mapping.start + skipped, block->payload};
}

HOT struct zone back_of(const struct large_block *block)
{
    const size_t used = (size_t)(block->payload - block->mapping.start) + block->size;
    const size_t end = round_up(used + REDZONE, system_page_size());
    return (struct zone){block->mapping.start + used,
                         block->mapping.start + smaller(end, block->mapping.length)};
}

/* The pattern goes by address, so the bytes that a resize leaves in the redzone stay right. */
HOT uint64_t word_at(uint32_t pattern, const uint8_t *address)
{
    const unsigned skipped = (unsigned)((uintptr_t)address % sizeof pattern) * 8;
    const unsigned turn = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? skipped : -skipped % 32;
    return (pattern >> turn | pattern << (-turn % 32)) * UINT64_C(0x100000001);
}

typedef uint64_t words __attribute__((vector_size(16), aligned(1), may_alias));
_Static_assert(REDZONE == 4 * sizeof(words), "the loops below take four at a time");

/* Whether `count` times REDZONE bytes from `start` on are intact. */
HOT bool chunks_match(uint32_t pattern, const uint8_t *start, size_t count)
{
    const words *place = (const words *)(const void *)start;
    const uint64_t word = word_at(pattern, start);
    words changes = {0};
    for (; count != 0; count--, place += REDZONE / sizeof *place) {
        changes |= (place[0] ^ word) | (place[1] ^ word) | (place[2] ^ word) | (place[3] ^ word);
    }
    return (changes[0] | changes[1]) == 0;
}

static void fill(uint32_t pattern, struct zone zone)
{
    const uint64_t word = word_at(pattern, zone.start);
    for (; zone.end - zone.start >= (ptrdiff_t)REDZONE; zone.start += REDZONE) {
        words *place = (words *)(void *)zone.start;
        place[0] = place[1] = place[2] = place[3] = (words){word, word};
    }
    for (; zone.start < zone.end; zone.start++) {
        *zone.start = canary_byte(pattern, (uintptr_t)zone.start);
    }
}

static const uint8_t *find_damage(uint32_t pattern, struct zone zone)
{
    while (zone.end - zone.start >= (ptrdiff_t)REDZONE && chunks_match(pattern, zone.start, 1)) {
        zone.start += REDZONE;
    }
    while (zone.start < zone.end && *zone.start == canary_byte(pattern, (uintptr_t)zone.start)) {
        zone.start++;
    }
    return zone.start < zone.end ? zone.start : NULL;
}

enum side {
    BACK,
    FRONT
};

/* The page of a guard that was opened. It is left zero, so that a string ends there. */
static struct zone opened_guard(const struct large_block *block, enum side side)
{
    const size_t size = block->is_opened ? system_page_size() : 0;
    uint8_t *start =
        side == BACK ? block->mapping.start + block->mapping.length : block->mapping.start - size;
    return (struct zone){start, start + size};
}

static const uint8_t *find_damage_on(const struct large_block *block, enum side side, size_t reach)
{
    const uint32_t pattern = canary_pattern(process_key()->key, block->payload);
    struct zone zone = side == BACK ? back_of(block) : front_of(block);
    if ((size_t)(zone.end - zone.start) > reach) {
        zone = side == BACK ? (struct zone){zone.start, zone.start + reach}
                            : (struct zone){zone.end - reach, zone.end};
    }
    const uint8_t *damage = find_damage(pattern, zone);
    return damage != NULL ? damage : find_damage(0, opened_guard(block, side));
}

static picket_fault_kind kind_of_damage(const struct large_block *block, const uint8_t *damage)
{
    return damage < block->payload ? PICKET_FAULT_DAMAGED_HEADER : PICKET_FAULT_OVERFLOW;
}

void redzone_write(const struct large_block *block)
{
    const uint32_t pattern = canary_pattern(process_key()->key, block->payload);
    fill(pattern, front_of(block));
    fill(pattern, back_of(block));
}

void redzone_blame(const struct large_block *block, const uint8_t *damage)
{
    const uint32_t pattern = canary_pattern(process_key()->key, block->payload);
    const struct zone front = front_of(block);
    const struct zone back = back_of(block);
    struct finding *finding = large_table_blame(block, kind_of_damage(block, damage), damage);
    finding_take_excerpt(finding, front.start, back.end);
    finding_mark_changes(finding, front.start, front.end, pattern);
    finding_mark_changes(finding, back.start, back.end, pattern);
}

/* The repair covers both redzones in full, so all of them is looked at first. */
static COLD void blame_and_repair(const struct large_block *block)
{
    for (enum side side = BACK; side <= FRONT; side++) {
        const uint8_t *damage = find_damage_on(block, side, SIZE_MAX);
        if (damage != NULL) {
            redzone_blame(block, damage);
            fill(0, opened_guard(block, side));
        }
    }
    redzone_write(block);
}

bool redzone_check(const struct large_block *block, size_t reach)
{
    const bool is_intact =
        find_damage_on(block, BACK, reach) == NULL && find_damage_on(block, FRONT, reach) == NULL;
    if (UNLIKELY(!is_intact)) {
        blame_and_repair(block);
    }
    return is_intact;
}

bool redzone_is_intact(const struct large_block *block, picket_fault *fault)
{
    const uint8_t *damage = find_damage_on(block, BACK, SIZE_MAX);
    damage = damage != NULL ? damage : find_damage_on(block, FRONT, SIZE_MAX);
    if (damage != NULL) {
        *fault = large_table_fault(block, kind_of_damage(block, damage), damage);
    }
    return damage == NULL;
}

/* Completes the back redzone, which is right up to `old_end`. */
HOT void write_new_canaries(const struct large_block *block, uint32_t pattern, uint8_t *old_end)
{
    const struct zone back = back_of(block);
    if (back.end != old_end) {
        fill(pattern, (struct zone){back.start < old_end ? old_end : back.start, back.end});
    }
}

bool redzone_extend(struct large_block *block, size_t size)
{
    const uint32_t pattern = canary_pattern(process_key()->key, block->payload);
    const struct zone old = back_of(block);
    const size_t resident = larger((size_t)(old.end - block->mapping.start),
                                   smaller(block->reused, block->mapping.length));
    if (size < block->size ||
        size > resident - (size_t)(block->payload - block->mapping.start) - REDZONE) {
        return false;
    }
    const size_t chunks = (size - block->size) / REDZONE + 1;
    const bool is_intact = chunks_match(pattern, block->payload - REDZONE, 1) &&
                           (chunks * REDZONE <= (size_t)(old.end - old.start)
                                ? chunks_match(pattern, old.start, chunks)
                                : find_damage(pattern, old) == NULL);
    if (is_intact) {
        block->size = size;
        write_new_canaries(block, pattern, old.end);
    }
    return is_intact;
}

/* A block that creeps into its next page will go on to those after it. Reused pages are likely to
 * be there already. */
static void prefault_ahead(const struct large_block *block, uint8_t *page)
{
    const size_t offset = (size_t)(page - block->mapping.start);
    if (offset % PREFAULTED == 0 && offset >= block->reused &&
        offset + PREFAULTED <= block->mapping.length) {
        system_prefault(page, PREFAULTED);
    }
}

void redzone_resize(struct large_block *block, size_t size)
{
    const struct zone old = back_of(block);
    const bool grows = size >= block->size;
    (void)redzone_check(block, grows ? size - block->size : SIZE_MAX);
    block->size = size;
    const struct zone back = back_of(block);
    if (back.end < old.end) {
        (void)system_discard(back.end, (size_t)(old.end - back.end));
    } else if ((size_t)(back.end - old.end) == system_page_size()) {
        prefault_ahead(block, old.end);
    }
    write_new_canaries(block, canary_pattern(process_key()->key, block->payload),
                       grows ? old.end : back.start);
}
