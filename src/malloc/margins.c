#include "malloc/margins.h"

#include "core/canary.h"
#include "malloc/findings.h"
#include "malloc/pool.h"

struct stretch {
    uint8_t *start, *end;
};

static struct stretch front_of(const struct record *record)
{
    const size_t room = (size_t)(record->payload - record->range.start);
    const size_t skipped = room > MARGIN ? (room - MARGIN) & ~(system_page_size() - 1) : 0;
    return (struct stretch){record->range.start + skipped, record->payload};
}

static struct stretch back_of(const struct record *record)
{
    const size_t used = (size_t)(record->payload - record->range.start) + record->size;
    const size_t end = round_up(used + MARGIN, system_page_size());
    return (struct stretch){record->range.start + used,
                            record->range.start +
                                (end < record->range.length ? end : record->range.length)};
}

/* The pattern goes by address, so the bytes that a resize leaves in the margin stay right. */
static uint64_t word_at(uint32_t pattern, const uint8_t *address)
{
    const uint32_t repeated[3] = {pattern, pattern, pattern};
    uint64_t word = 0;
    __builtin_memcpy(&word, (const uint8_t *)repeated + (uintptr_t)address % sizeof pattern,
                     sizeof word);
    return word;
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
    const uint64_t word = word_at(pattern, stretch.start);
    while (stretch.end - stretch.start >= (ptrdiff_t)sizeof word &&
           __builtin_memcmp(stretch.start, &word, sizeof word) == 0) {
        stretch.start += sizeof word;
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

void margins_resize(struct record *record, size_t size)
{
    const struct stretch old = back_of(record);
    const bool grows = size >= record->size;
    (void)margins_check(record, grows ? size - record->size : SIZE_MAX);
    record->size = size;
    struct stretch back = back_of(record);
    if (back.end < old.end) {
        (void)system_discard(back.end, (size_t)(old.end - back.end));
    }
    back.start = grows && back.start < old.end ? old.end : back.start;
    fill(canary_pattern(process_key, record->payload), back);
}
