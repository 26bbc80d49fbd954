/* A hash table of a trace's live ids. */
#include "cli/replay/ids.h"

#include "cli/memory.h"

#include <stdlib.h>
#include <string.h>

#define FIRST_BITS 8
#define FREED_BITS 12

struct id_entry {
    uint64_t id;
    uint32_t slot;
    bool taken;
};

struct freed_id {
    uint64_t id, line;
};

/* Ids are often addresses a fixed step apart, which one multiplication can leave in clumps. */
static size_t hash(uint64_t id, unsigned bits)
{
    id *= UINT64_C(0x9E3779B97F4A7C15);
    return (size_t)((id ^ id >> 32) * UINT64_C(0x9E3779B97F4A7C15) >> (64 - bits));
}

static size_t capacity(const struct ids *ids)
{
    return (size_t)1 << ids->bits;
}

static void make_table(struct ids *ids, unsigned bits)
{
    ids->bits = bits;
    ids->entries = zeroed_array(capacity(ids), sizeof *ids->entries);
    ids->spare = resize_array(ids->spare, capacity(ids) / 2, sizeof *ids->spare);
}

void ids_init(struct ids *ids)
{
    *ids = (struct ids){.freed = zeroed_array((size_t)1 << FREED_BITS, sizeof *ids->freed)};
    make_table(ids, FIRST_BITS);
}

void ids_destroy(struct ids *ids)
{
    free(ids->entries);
    free(ids->spare);
    free(ids->freed);
}

/* Where the id is, or would go. */
static size_t locate(const struct ids *ids, uint64_t id)
{
    size_t index = hash(id, ids->bits);
    while (ids->entries[index].taken && ids->entries[index].id != id) {
        index = (index + 1) & (capacity(ids) - 1);
    }
    return index;
}

bool ids_is_live(const struct ids *ids, uint64_t id)
{
    return ids->entries[locate(ids, id)].taken;
}

static void grow(struct ids *ids)
{
    struct id_entry *old = ids->entries;
    const size_t count = capacity(ids);
    make_table(ids, ids->bits + 1);
    for (size_t i = 0; i < count; i++) {
        if (old[i].taken) {
            ids->entries[locate(ids, old[i].id)] = old[i];
        }
    }
    free(old);
}

uint32_t ids_add(struct ids *ids, uint64_t id)
{
    if (ids->live == capacity(ids) / 2) {
        grow(ids);
    }
    struct id_entry *entry = &ids->entries[locate(ids, id)];
    if (entry->taken) {
        return NO_SLOT;
    }
    const uint32_t slot = ids->spare_count != 0 ? ids->spare[--ids->spare_count] : ids->live;
    *entry = (struct id_entry){id, slot, true};
    ids->live++;
    return slot;
}

/* Moves later entries back over the gap, so that no search has to step over dead ones. */
static void close_gap(struct ids *ids, size_t gap)
{
    const size_t mask = capacity(ids) - 1;
    for (size_t next = (gap + 1) & mask; ids->entries[next].taken; next = (next + 1) & mask) {
        const size_t home = hash(ids->entries[next].id, ids->bits);
        if (((next - home) & mask) >= ((next - gap) & mask)) {
            ids->entries[gap] = ids->entries[next];
            gap = next;
        }
    }
    ids->entries[gap].taken = false;
}

uint32_t ids_remove(struct ids *ids, uint64_t id, uint64_t line)
{
    const size_t index = locate(ids, id);
    if (!ids->entries[index].taken) {
        return NO_SLOT;
    }
    const uint32_t slot = ids->entries[index].slot;
    close_gap(ids, index);
    ids->freed[hash(id, FREED_BITS)] = (struct freed_id){id, line};
    ids->spare[ids->spare_count++] = slot;
    ids->live--;
    return slot;
}

uint64_t ids_removed_on(const struct ids *ids, uint64_t id)
{
    const struct freed_id *freed = &ids->freed[hash(id, FREED_BITS)];
    return freed->id == id ? freed->line : 0;
}

bool ids_has_longer(const struct ids *ids, uint64_t id, unsigned base)
{
    for (size_t i = 0; i < capacity(ids); i++) {
        uint64_t front = ids->entries[i].taken ? ids->entries[i].id / base : 0;
        for (; front != 0; front /= base) {
            if (front == id) {
                return true;
            }
        }
    }
    return false;
}
