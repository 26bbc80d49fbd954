/* A hash set of frames and stacks. */
#include "debug/unwind/depot.h"

#include "platform/linux/lock.h"
#include "platform/linux/own_memory.h"

#include <stdbool.h>
#include <string.h>

#define ENTRY_FRAMES  8
#define ID_MASK       (((uint32_t)1 << STACK_ID_BITS) - 1)
#define CHUNK_ENTRIES ((uint32_t)1 << 14)
#define SLOTS_MIN     ((size_t)1 << 10)

/* With `outer` set to this, an entry holds one struct frame in place of ids. */
#define IS_FRAME UINT32_MAX

/* With this, it holds a stack's id and a thread's. */
#define IS_PAIR (UINT32_MAX - 1)

/* A server that starts threads for ever must not fill the depot with pairs. */
#define PAIRS_MAX    ((size_t)1 << 18)
#define RECENT_PAIRS ((uint32_t)1 << 14)

struct depot_entry {
    frame_id frames[ENTRY_FRAMES]; /* innermost first; unused ones are 0 */
    stack_id outer;
};

_Static_assert(sizeof(struct frame) <= sizeof(frame_id[ENTRY_FRAMES]), "an entry holds a frame");

/* Entries never move or change, so whoever holds an id reads them without the lock. */
static struct {
    struct lock lock;
    uint32_t last_id;
    size_t pairs;
    stack_id recent_pairs[RECENT_PAIRS]; /* by their hash; read without the lock */
    uint32_t *slots; /* open addressing: an id, below some bits of its entry's hash */
    size_t slot_count;
    struct depot_entry *chunks[ID_MASK / CHUNK_ENTRIES + 1];
} depot;

static struct depot_entry *entry_of(uint32_t id)
{
    return &depot.chunks[id / CHUNK_ENTRIES][id % CHUNK_ENTRIES];
}

static uint64_t hash_of(const struct depot_entry *entry)
{
    uint64_t hash = entry->outer;
    for (size_t i = 0; i < ENTRY_FRAMES; i += 2) {
        hash ^= entry->frames[i] | (uint64_t)entry->frames[i + 1] << 32;
        hash *= UINT64_C(0x9E3779B97F4A7C15);
        hash ^= hash >> 32;
    }
    return hash;
}

static uint32_t tag_of(uint64_t hash)
{
    return (uint32_t)(hash >> 32) & ~ID_MASK;
}

/* The slot that holds this entry, or the empty one where it belongs. */
static uint32_t *find_slot(const struct depot_entry *entry, uint64_t hash)
{
    for (size_t at = (size_t)hash;; at++) {
        uint32_t *slot = &depot.slots[at & (depot.slot_count - 1)];
        if (*slot == 0 || ((*slot & ~ID_MASK) == tag_of(hash) &&
                           memcmp(entry_of(*slot & ID_MASK), entry, sizeof *entry) == 0)) {
            return slot;
        }
    }
}

static bool grow_slots(void)
{
    const size_t count = depot.slot_count == 0 ? SLOTS_MIN : 2 * depot.slot_count;
    uint32_t *slots = own_memory_map(count * sizeof *slots);
    if (slots == NULL) {
        return false;
    }
    own_memory_unmap(depot.slots);
    depot.slots = slots;
    depot.slot_count = count;
    for (uint32_t id = 1; id <= depot.last_id; id++) {
        const uint64_t hash = hash_of(entry_of(id));
        *find_slot(entry_of(id), hash) = tag_of(hash) | id;
    }
    return true;
}

static uint32_t append(const struct depot_entry *entry)
{
    const uint32_t id = depot.last_id + 1;
    if (id > ID_MASK) {
        return 0;
    }
    struct depot_entry **chunk = &depot.chunks[id / CHUNK_ENTRIES];
    if (*chunk == NULL) {
        *chunk = own_memory_map(CHUNK_ENTRIES * sizeof **chunk);
    }
    if (*chunk == NULL) {
        return 0;
    }
    *entry_of(id) = *entry;
    depot.last_id = id;
    return id;
}

static uint32_t intern(const struct depot_entry *entry)
{
    LOCK_ASSERT_HELD(RANK_DEPOT);
    if (depot.last_id >= depot.slot_count / 4 * 3 && !grow_slots()) {
        return 0;
    }
    const uint64_t hash = hash_of(entry);
    uint32_t *slot = find_slot(entry, hash);
    if (*slot == 0) {
        const uint32_t id = append(entry);
        *slot = id != 0 ? tag_of(hash) | id : 0;
    }
    return *slot & ID_MASK;
}

frame_id depot_add_frame(struct frame frame)
{
    struct depot_entry entry = {.outer = IS_FRAME};
    memcpy(entry.frames, &frame, sizeof frame);
    lock_acquire(&depot.lock, RANK_DEPOT);
    const frame_id id = intern(&entry);
    lock_release(&depot.lock);
    return id;
}

stack_id depot_add_stack(const frame_id *frames, size_t count)
{
    stack_id id = 0;
    lock_acquire(&depot.lock, RANK_DEPOT);
    while (count > 0) {
        struct depot_entry entry = {.outer = id};
        const size_t taken = count < ENTRY_FRAMES ? count : ENTRY_FRAMES;
        count -= taken;
        memcpy(entry.frames, frames + count, taken * sizeof *frames);
        id = intern(&entry);
        if (id == 0) {
            break;
        }
    }
    lock_release(&depot.lock);
    return id;
}

size_t depot_read(stack_id id, struct frame *frames, size_t capacity)
{
    size_t count = 0;
    for (; id != 0; id = entry_of(id)->outer) {
        const frame_id *ids = entry_of(id)->frames;
        for (size_t i = 0; i < ENTRY_FRAMES && ids[i] != 0 && count < capacity; i++) {
            memcpy(&frames[count++], entry_of(ids[i])->frames, sizeof *frames);
        }
    }
    return count;
}

stack_id depot_join(stack_id stack, uint32_t thread)
{
    const struct depot_entry pair = {{stack, thread}, IS_PAIR};
    stack_id *recent = &depot.recent_pairs[(stack + thread * 0x9E3779B1U) % RECENT_PAIRS];
    stack_id id = ATOMIC_LOAD(recent, ACQUIRE);
    if (id != 0 && entry_of(id)->frames[0] == stack && entry_of(id)->frames[1] == thread) {
        return id;
    }
    lock_acquire(&depot.lock, RANK_DEPOT);
    const uint32_t last_id = depot.last_id;
    id = depot.pairs < PAIRS_MAX ? intern(&pair) : *find_slot(&pair, hash_of(&pair)) & ID_MASK;
    depot.pairs += depot.last_id - last_id;
    lock_release(&depot.lock);
    ATOMIC_STORE(recent, id, RELEASE);
    return id != 0 ? id : stack;
}

stack_id depot_split(stack_id joined, uint32_t *thread)
{
    const bool is_pair = joined != 0 && entry_of(joined)->outer == IS_PAIR;
    *thread = is_pair ? entry_of(joined)->frames[1] : 0;
    return is_pair ? entry_of(joined)->frames[0] : joined;
}

bool depot_is_busy(void)
{
    const bool locked = lock_acquire_or_give_up(&depot.lock, RANK_DEPOT);
    if (locked) {
        lock_release(&depot.lock);
    }
    return !locked;
}
