#include "debug/depot.h"

#include "platform/lock.h"
#include "platform/system.h"

#include <stdbool.h>
#include <string.h>

#define RECORD_FRAMES 8
#define ID_BITS       24
#define ID_MASK       (((uint32_t)1 << ID_BITS) - 1)
#define CHUNK_RECORDS ((uint32_t)1 << 14)
#define SLOTS_MIN     ((size_t)1 << 10)

/* With `outer` set to this, a record holds one struct frame in place of ids. */
#define IS_FRAME UINT32_MAX

struct record {
    frame_id frames[RECORD_FRAMES]; /* innermost first; unused ones are 0 */
    stack_id outer;
};

_Static_assert(sizeof(struct frame) <= sizeof(frame_id[RECORD_FRAMES]), "a record holds a frame");

/* Records never move or change, so whoever holds an id reads them without the lock. No other
 * lock is taken under that one. */
static struct {
    struct lock lock;
    uint32_t last_id;
    uint32_t *slots; /* open addressing: an id, below some bits of its record's hash */
    size_t slot_count;
    struct record *chunks[ID_MASK / CHUNK_RECORDS + 1];
} depot;

static struct record *record_of(uint32_t id)
{
    return &depot.chunks[id / CHUNK_RECORDS][id % CHUNK_RECORDS];
}

static uint64_t hash_of(const struct record *record)
{
    uint64_t hash = record->outer;
    for (size_t i = 0; i < RECORD_FRAMES; i += 2) {
        hash ^= record->frames[i] | (uint64_t)record->frames[i + 1] << 32;
        hash *= UINT64_C(0x9E3779B97F4A7C15);
        hash ^= hash >> 32;
    }
    return hash;
}

static uint32_t tag_of(uint64_t hash)
{
    return (uint32_t)(hash >> 32) & ~ID_MASK;
}

/* The slot that holds this record, or the empty one where it belongs. */
static uint32_t *find_slot(const struct record *record, uint64_t hash)
{
    for (size_t at = (size_t)hash;; at++) {
        uint32_t *slot = &depot.slots[at & (depot.slot_count - 1)];
        if (*slot == 0 || ((*slot & ~ID_MASK) == tag_of(hash) &&
                           memcmp(record_of(*slot & ID_MASK), record, sizeof *record) == 0)) {
            return slot;
        }
    }
}

static bool grow_slots(void)
{
    const size_t count = depot.slot_count == 0 ? SLOTS_MIN : 2 * depot.slot_count;
    uint32_t *slots = system_map(count * sizeof *slots);
    if (slots == NULL) {
        return false;
    }
    if (depot.slots != NULL) {
        system_unmap(depot.slots, depot.slot_count * sizeof *slots);
    }
    depot.slots = slots;
    depot.slot_count = count;
    for (uint32_t id = 1; id <= depot.last_id; id++) {
        const uint64_t hash = hash_of(record_of(id));
        *find_slot(record_of(id), hash) = tag_of(hash) | id;
    }
    return true;
}

static uint32_t append(const struct record *record)
{
    const uint32_t id = depot.last_id + 1;
    if (id > ID_MASK) {
        return 0;
    }
    struct record **chunk = &depot.chunks[id / CHUNK_RECORDS];
    if (*chunk == NULL) {
        *chunk = system_map(CHUNK_RECORDS * sizeof **chunk);
    }
    if (*chunk == NULL) {
        return 0;
    }
    *record_of(id) = *record;
    depot.last_id = id;
    return id;
}

static uint32_t intern(const struct record *record)
{
    if (depot.last_id >= depot.slot_count / 4 * 3 && !grow_slots()) {
        return 0;
    }
    const uint64_t hash = hash_of(record);
    uint32_t *slot = find_slot(record, hash);
    if (*slot == 0) {
        const uint32_t id = append(record);
        *slot = id != 0 ? tag_of(hash) | id : 0;
    }
    return *slot & ID_MASK;
}

frame_id depot_add_frame(struct frame frame)
{
    struct record record = {.outer = IS_FRAME};
    memcpy(record.frames, &frame, sizeof frame);
    lock_acquire(&depot.lock);
    const frame_id id = intern(&record);
    lock_release(&depot.lock);
    return id;
}

stack_id depot_add_stack(const frame_id *frames, size_t count)
{
    stack_id id = 0;
    lock_acquire(&depot.lock);
    while (count > 0) {
        struct record record = {.outer = id};
        const size_t taken = count < RECORD_FRAMES ? count : RECORD_FRAMES;
        count -= taken;
        memcpy(record.frames, frames + count, taken * sizeof *frames);
        id = intern(&record);
        if (id == 0) {
            break;
        }
    }
    lock_release(&depot.lock);
    return id;
}

size_t stack_read(stack_id id, struct frame *frames, size_t capacity)
{
    size_t count = 0;
    for (; id != 0; id = record_of(id)->outer) {
        const frame_id *ids = record_of(id)->frames;
        for (size_t i = 0; i < RECORD_FRAMES && ids[i] != 0 && count < capacity; i++) {
            memcpy(&frames[count++], record_of(ids[i])->frames, sizeof *frames);
        }
    }
    return count;
}
