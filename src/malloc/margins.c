#include "malloc/margins.h"

#include "core/canary.h"
#include "malloc/findings.h"
#include "malloc/options.h"
#include "malloc/pool.h"

/* Pages are cheaper by the batch than by a fault for each. */
#define PREPARED (64 * KIB)

struct stretch {
    uint8_t *start, *end;
};

static struct stretch front_of(const struct record *record)
{
    const size_t room = (size_t)(record->payload - record->range.start);
    const size_t skipped = room > MARGIN ? (room - MARGIN) & ~(system_page_size() - 1) : 0;
    return (struct stretch){record->range.start + skipped, record->payload};
}

HOT struct stretch back_of(const struct record *record)
{
    const size_t used = (size_t)(record->payload - record->range.start) + record->size;
    const size_t end = round_up(used + MARGIN, system_page_size());
    return (struct stretch){record->range.start + used,
                            record->range.start +
                                (end < record->range.length ? end : record->range.length)};
}

/* The pattern goes by address, so the bytes that a resize leaves in the margin stay right. */
HOT uint64_t word_at(uint32_t pattern, const uint8_t *address)
{
    const unsigned skipped = (unsigned)((uintptr_t)address % sizeof pattern) * 8;
    const unsigned turn = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? skipped : -skipped % 32;
    return (pattern >> turn | pattern << (-turn % 32)) * UINT64_C(0x100000001);
}

/* Whether the MARGIN bytes from `start` on are intact. */
HOT bool margin_matches(uint32_t pattern, const uint8_t *start)
{
    typedef uint64_t words __attribute__((vector_size(16), aligned(1), may_alias));
    const words *place = (const words *)(const void *)start;
    const uint64_t word = word_at(pattern, start);
    words changes = {0};
#pragma GCC unroll 4
    for (size_t i = 0; i < MARGIN / sizeof changes; i++) {
        changes |= place[i] ^ word;
    }
    return (changes[0] | changes[1]) == 0;
}

static void fill(uint32_t pattern, struct stretch stretch)
{
    const uint64_t word = word_at(pattern, stretch.start);
    for (; stretch.end - stretch.start >= (ptrdiff_t)sizeof word; stretch.start += sizeof word) {
        __builtin_memcpy(stretch.start, &word, sizeof word);
    }
    for (; stretch.start < stretch.end; stretch.start++) {
        *stretch.start = canary_byte(pattern, (uintptr_t)stretch.start);
    }
}

static const uint8_t *find_damage(uint32_t pattern, struct stretch stretch)
{
    while (stretch.end - stretch.start >= (ptrdiff_t)MARGIN &&
           margin_matches(pattern, stretch.start)) {
        stretch.start += MARGIN;
    }
    while (stretch.start < stretch.end &&
           *stretch.start == canary_byte(pattern, (uintptr_t)stretch.start)) {
        stretch.start++;
    }
    return stretch.start < stretch.end ? stretch.start : NULL;
}

static const uint8_t *find_damage_within(const struct record *record, size_t reach)
{
    const uint32_t pattern = canary_pattern(process_key, record->payload);
    struct stretch front = front_of(record);
    struct stretch back = back_of(record);
    front.start = (size_t)(front.end - front.start) > reach ? front.end - reach : front.start;
    back.end = (size_t)(back.end - back.start) > reach ? back.start + reach : back.end;
    const uint8_t *damage = find_damage(pattern, back);
    return damage != NULL ? damage : find_damage(pattern, front);
}

static picket_fault fault_at(const struct record *record, picket_fault_kind kind,
                             const void *address)
{
    return (picket_fault){.kind = kind,
                          .block = record->payload,
                          .size = record->size,
                          .offset = (const uint8_t *)address - record->payload,
                          .owner = record->site};
}

static picket_fault_kind kind_of_damage(const struct record *record, const uint8_t *damage)
{
    return damage < record->payload ? PICKET_FAULT_DAMAGED_HEADER : PICKET_FAULT_OVERFLOW;
}

struct finding *record_blame(const struct record *record, picket_fault_kind kind,
                             const void *address)
{
    const picket_fault fault = fault_at(record, kind, address);
    struct finding *finding = findings_add(&fault);
    finding->allocated = record->allocated;
    finding->freed = record->freed;
    return finding;
}

void margins_write(const struct record *record)
{
    const uint32_t pattern = canary_pattern(process_key, record->payload);
    fill(pattern, front_of(record));
    fill(pattern, back_of(record));
}

void margins_blame(const struct record *record, const uint8_t *damage)
{
    const uint32_t pattern = canary_pattern(process_key, record->payload);
    const struct stretch front = front_of(record);
    const struct stretch back = back_of(record);
    struct finding *finding = record_blame(record, kind_of_damage(record, damage), damage);
    finding_take_excerpt(finding, front.start, back.end);
    finding_mark_changes(finding, front.start, front.end, pattern);
    finding_mark_changes(finding, back.start, back.end, pattern);
}

bool margins_check(const struct record *record, size_t reach)
{
    const uint8_t *damage = find_damage_within(record, reach);
    if (UNLIKELY(damage != NULL)) {
        margins_blame(record, damage);
        margins_write(record);
    }
    return damage == NULL;
}

bool margins_are_intact(const struct record *record, picket_fault *fault)
{
    const uint8_t *damage = find_damage_within(record, SIZE_MAX);
    if (damage != NULL) {
        *fault = fault_at(record, kind_of_damage(record, damage), damage);
    }
    return damage == NULL;
}

bool margins_can_give(const struct record *record, size_t size)
{
    const uint32_t pattern = canary_pattern(process_key, record->payload);
    const struct stretch back = back_of(record);
    if (size < record->size || size > (size_t)(back.end - record->payload) - MARGIN) {
        return false;
    }
    bool intact = margin_matches(pattern, record->payload - MARGIN);
    for (const uint8_t *next = back.start; next <= record->payload + size; next += MARGIN) {
        intact = intact && margin_matches(pattern, next);
    }
    return intact;
}

/* A block that creeps into its next page will go on to those after it. */
static void prepare_ahead(const struct record *record, uint8_t *page)
{
    const size_t offset = (size_t)(page - record->range.start);
    if (offset % PREPARED == 0 && offset + PREPARED <= record->range.length) {
        system_prepare(page, PREPARED);
    }
}

void margins_resize(struct record *record, size_t size)
{
    const struct stretch old = back_of(record);
    const bool grows = size >= record->size;
    (void)margins_check(record, grows ? size - record->size : SIZE_MAX);
    record->size = size;
    struct stretch back = back_of(record);
    if (back.end < old.end) {
        (void)system_discard(back.end, (size_t)(old.end - back.end));
    } else if ((size_t)(back.end - old.end) == system_page_size()) {
        prepare_ahead(record, old.end);
    }
    back.start = grows && back.start < old.end ? old.end : back.start;
    fill(canary_pattern(process_key, record->payload), back);
}
