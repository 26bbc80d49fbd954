#include "model.h"

/* Inputs ask for far less than this, or for more than any region could hold. */
#define IMPOSSIBLE ((size_t)1 << 30)

static size_t extent_for(size_t size)
{
    return size >= IMPOSSIBLE ? IMPOSSIBLE : (HEADER + size + GRANULE - 1) / GRANULE * GRANULE;
}

/* Whether `hole` is a better choice than `chosen`, which lies lower. */
static bool is_preferred(const struct piece *hole, const struct piece *chosen)
{
    switch (model.setup.policy) {
    case PICKET_BEST_FIT:
        return hole->extent < chosen->extent;
    case PICKET_WORST_FIT:
        return hole->extent > chosen->extent;
    case PICKET_NEXT_FIT:
        return hole->address >= model.rover && chosen->address < model.rover;
    default:
        return false;
    }
}

/* The hole that the policy gives, or 0. */
static uintptr_t choose_hole(size_t extent)
{
    const struct piece *chosen = NULL;
    for (const struct piece *hole = pieces; hole < pieces + model.piece_count; hole++) {
        if (hole->state == PIECE_HOLE && hole->extent >= extent &&
            (chosen == NULL || is_preferred(hole, chosen))) {
            chosen = hole;
        }
    }
    if (chosen != NULL && model.setup.policy == PICKET_NEXT_FIT) {
        model.rover = chosen->address;
    }
    return chosen != NULL ? chosen->address : 0;
}

/* Takes a live piece from the holes there are now. Returns its address, or 0. */
static uintptr_t claim(size_t extent, size_t alignment)
{
    for (;;) {
        const uintptr_t hole = choose_hole(extent + alignment - GRANULE);
        if (hole == 0) {
            return 0;
        }
        const size_t gap = (alignment - hole % alignment) % alignment;
        if (meet_wound_in_hole(hole, gap + extent)) {
            continue;
        }
        if (gap != 0) {
            piece_carve(piece_at(hole), gap, PIECE_LIVE);
        }
        piece_carve(piece_at(hole + gap), extent, PIECE_LIVE);
        if (gap != 0) {
            piece_dissolve(piece_at(hole));
        }
        return hole + gap;
    }
}

static void stamp(uintptr_t block, size_t size)
{
    piece_at(block)->size = size;
    piece_at(block)->owner = model.call.owner;
}

static void count_allocation(size_t size)
{
    picket_counters *counters = &model.counters;
    counters->allocations++;
    counters->bytes_allocated += size;
    counters->in_use += size;
    if (counters->peak < counters->in_use) {
        counters->peak = counters->in_use;
    }
}

void count_free(size_t size)
{
    model.counters.frees++;
    model.counters.bytes_freed += size;
    model.counters.in_use -= size;
}

struct queue {
    size_t count, bytes;
    uintptr_t oldest;
};

static struct queue survey_quarantine(void)
{
    struct queue queue = {0};
    unsigned first = model.tickets;
    for (const struct piece *piece = pieces; piece < pieces + model.piece_count; piece++) {
        if (piece->ticket != 0) {
            queue.count++;
            queue.bytes += piece->extent;
            if (piece->ticket <= first) {
                first = piece->ticket;
                queue.oldest = piece->address;
            }
        }
    }
    return queue;
}

/* Releases the oldest blocks until no more than this is left. True if it released any. */
static bool shorten_quarantine(size_t count, size_t bytes)
{
    bool released = false;
    for (struct queue queue = survey_quarantine(); queue.count > count || queue.bytes > bytes;
         queue = survey_quarantine()) {
        const bool met = meet_wound_around(queue.oldest) || meet_wound_in_quarantine(queue.oldest);
        struct piece *piece = piece_at(queue.oldest);
        piece->ticket = 0;
        piece->freed_by = 0;
        if (!(met && COMPACT) && piece->state == PIECE_QUARANTINED) {
            piece_dissolve(piece);
        }
        released = true;
    }
    return released;
}

static bool drain(void)
{
    return shorten_quarantine(0, 0);
}

static void release(uintptr_t block)
{
    const struct setup *setup = &model.setup;
    struct piece *piece = piece_at(block);
    if (piece->state == PIECE_CONDEMNED) {
        piece->state = PIECE_RETIRED;
        return;
    }
    count_free(piece->size);
    if (piece->extent > setup->quarantine_bytes) {
        piece_dissolve(piece);
        return;
    }
    piece->state = PIECE_QUARANTINED;
    shorten_quarantine(setup->quarantine_slots - 1, setup->quarantine_bytes - piece->extent);
    piece_at(block)->ticket = ++model.tickets;
    piece_at(block)->freed_by = model.call.owner;
}

/* The last hope of a request. A region that the hook adds must serve it, so it is asked once. */
static bool ask_for_memory(bool possible)
{
    if (model.setup.memory_hook && possible && model.outcome.memory_requests == 0) {
        model.outcome.memory_requests++;
        if (model.spare.size != 0) {
            model_add_region(model.spare);
            return true;
        }
    }
    model.counters.failed_calls++;
    return false;
}

static uintptr_t allocate(size_t size, size_t alignment)
{
    const bool possible = size < IMPOSSIBLE && alignment < IMPOSSIBLE;
    do {
        const uintptr_t block = possible ? claim(extent_for(size), alignment) : 0;
        if (block != 0) {
            stamp(block, size);
            count_allocation(size);
            return block;
        }
    } while (drain() || ask_for_memory(possible));
    return 0;
}

/* How far a block can grow into a hole beside it. */
static size_t room_in(const struct piece *neighbour)
{
    return neighbour != NULL && neighbour->state == PIECE_HOLE ? neighbour->extent : 0;
}

/* Resizes a block where it is, after taking `before` bytes from the hole below it. Returns where
 * it then starts, or 0 if it met damage instead. */
static uintptr_t reshape(uintptr_t block, size_t before, size_t size)
{
    const struct piece old = *piece_at(block);
    const size_t extent = extent_for(size);
    const size_t after = extent > before + old.extent ? extent - before - old.extent : 0;
    if ((before != 0 && meet_wound_in_hole(block - before, before)) ||
        (after != 0 && meet_wound_in_hole(block + old.extent, after))) {
        return 0;
    }
    if (after != 0) {
        piece_carve(piece_at(block + old.extent), after, PIECE_LIVE);
        piece_absorb(piece_at(block));
    }
    if (before != 0) {
        piece_at(block - before)->state = PIECE_LIVE;
        piece_absorb(piece_at(block - before));
    }
    piece_split(piece_at(block - before), extent);
    stamp(block - before, size);
    count_free(old.size);
    count_allocation(size);
    return block - before;
}

static bool can_reshape(uintptr_t block, size_t before, size_t size)
{
    const struct piece *piece = piece_at(block);
    return piece->state == PIECE_LIVE &&
           before + piece->extent + room_in(piece + 1) >= extent_for(size);
}

static uintptr_t move(uintptr_t block, size_t size)
{
    const uintptr_t target = claim(extent_for(size), GRANULE);
    if (target != 0) {
        stamp(target, size);
        release(block);
        count_allocation(size);
    }
    return target;
}

/* In place, else elsewhere, else both again with the quarantine drained, else by sliding down. */
static uintptr_t resize(uintptr_t block, size_t size)
{
    uintptr_t result = 0;
    while (result == 0) {
        if (can_reshape(block, 0, size)) {
            result = reshape(block, 0, size);
            continue;
        }
        result = move(block, size);
        if (result != 0 || drain()) {
            continue;
        }
        const size_t before = room_in(piece_before(piece_at(block)));
        if (before != 0 && can_reshape(block, before, size)) {
            result = reshape(block, before, size);
        } else if (!ask_for_memory(size < IMPOSSIBLE)) {
            break;
        }
    }
    return result;
}

/* Any call that allocates, resizes or frees. */
static void serve(size_t size, size_t alignment)
{
    const struct call *call = &model.call;
    struct outcome *outcome = &model.outcome;
    if (call->pointer == 0) {
        outcome->block = allocate(size, alignment > GRANULE ? alignment : GRANULE);
    } else if (!admit_pointer()) {
        return;
    } else if (size == 0) {
        release(call->pointer);
    } else {
        outcome->block = resize(call->pointer, size);
    }
    if (model.setup.event_hook) {
        outcome->event_count = 1;
        outcome->event = (picket_event){call->operation, (const void *)call->pointer,
                                        (const void *)outcome->block, size, call->owner};
    }
}

static bool is_power_of_two(size_t number)
{
    while (number != 0 && number % 2 == 0) {
        number /= 2;
    }
    return number == 1;
}

const struct outcome *model_perform(const struct call *call, struct region spare)
{
    model.call = *call;
    model.call.owner = model.setup.owner_hook ? call->owner & PICKET_OWNER_MAX : 0;
    model.spare = spare;
    model.outcome = (struct outcome){0};
    switch (call->operation) {
    case PICKET_OP_CALLOC:
        serve(call->count != 0 && call->size > SIZE_MAX / call->count ? SIZE_MAX
                                                                      : call->count * call->size,
              GRANULE);
        break;
    case PICKET_OP_ALIGNED_ALLOC:
        serve(is_power_of_two(call->alignment) ? call->size : SIZE_MAX, call->alignment);
        break;
    case PICKET_OP_FREE:
        if (call->pointer != 0) {
            serve(0, GRANULE);
        }
        break;
    case PICKET_OP_USABLE_SIZE:
        if (call->pointer != 0 && admit_pointer()) {
            model.outcome.usable = piece_at(call->pointer)->size;
        }
        break;
    case PICKET_OP_DRAIN:
        drain();
        break;
    case PICKET_OP_SET_POLICY:
        if (call->policy <= HIGHEST_POLICY) {
            model.setup.policy = (picket_policy)call->policy;
        } else {
            model.outcome.status = PICKET_ERROR_CONFIG;
        }
        break;
    default:
        serve(call->size, GRANULE);
        break;
    }
    return &model.outcome;
}
