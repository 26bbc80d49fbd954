/* The list of blocks: where each may lie, and how long a freed one stays out of use. */
#include "harness.h"
#include "model.h"

#include <string.h>

#define SMALL_WINDOW       16
#define LARGE_WINDOW       1024
#define GUARDED_WINDOW     8192
#define LARGE_WINDOW_BYTES (256 * MB)
#define IDLE_MS            1000

struct model model;

enum size_class class_of(const struct shadow *block)
{
    if (block->home == IN_POOL) {
        return block->size <= SMALL_LIMIT ? CLASS_SMALL : CLASS_MEDIUM;
    }
    return block->home == LARGE ? CLASS_LARGE : CLASS_GUARDED;
}

static bool may_touch_guard(const struct shadow *block, bool in_front)
{
    return block->home != LARGE && in_front == model.options.guards_front;
}

struct range evidence_of(const struct shadow *block)
{
    if (block->home == IN_POOL) {
        return (struct range){block->address - HEADER, block->address + block->extent};
    }
    const uintptr_t start = (uintptr_t)block->address - (may_touch_guard(block, true) ? 0 : MARGIN);
    const uintptr_t end =
        (uintptr_t)block->address + block->size + (may_touch_guard(block, false) ? 0 : MARGIN);
    return (struct range){(uint8_t *)(start - start % model.page),
                          (uint8_t *)rounded_up(end, model.page)};
}

struct range memory_of(const struct shadow *block)
{
    const struct range evidence = evidence_of(block);
    return (struct range){evidence.start, evidence.end - (block->home == IN_POOL ? HEADER : 0)};
}

/* Spare pages may lie behind a block that has been resized. */
struct range guard_of(const struct shadow *block, bool in_front)
{
    const bool is_sure = block->home == GUARDED ||
                         (block->home == LARGE && (in_front || block->made_by != CALL_REALLOC));
    const struct range pages = evidence_of(block);
    const size_t size = is_sure ? model.page : 0;
    return in_front ? (struct range){pages.start - size, pages.start}
                    : (struct range){pages.end, pages.end + size};
}

struct shadow *block_at(const void *address)
{
    FOR_EACH_BLOCK (block) {
        if (block->address == address) {
            return block;
        }
    }
    return NULL;
}

struct shadow *block_around(const void *byte)
{
    FOR_EACH_BLOCK (block) {
        if (range_has(memory_of(block), byte)) {
            return block;
        }
    }
    return NULL;
}

/* ---- Windows ---- */

static size_t quarantine_size(void)
{
    if (model.options.quarantine != BY_DEFAULT) {
        return model.options.quarantine;
    }
    return model.options.mode == HARDENED ? 256 * KB : 8 * MB;
}

static bool waits_in_quarantine(const struct shadow *block)
{
    return quarantine_size() != 0 && (block->size > SMALL_LIMIT || model.options.mode != HARDENED ||
                                      model.options.quarantine != BY_DEFAULT);
}

/* Without guard markers, which depend on the kernel, live blocks count towards the wider limit. */
static size_t large_window(void)
{
    const bool guards_many = model.options.mode >= GUARD || model.options.budget_guards;
    return guards_many ? GUARDED_WINDOW - BLOCKS_MAX : LARGE_WINDOW;
}

static bool window_is_open(const struct shadow *block)
{
    const struct window *window = &block->window;
    if (window->was_cut_short) {
        return false;
    }
    if (block->home != IN_POOL) {
        return window->blocks == 0 ||
               (window->blocks < large_window() && window->bytes < LARGE_WINDOW_BYTES);
    }
    return (block->size <= SMALL_LIMIT && window->of_its_size < SMALL_WINDOW) ||
           (waits_in_quarantine(block) &&
            (window->blocks == 0 || window->bytes < quarantine_size()));
}

bool is_held(const struct shadow *block)
{
    return block->is_freed && (block->is_retired || window_is_open(block));
}

static void count_towards_window(struct shadow *older, const struct shadow *freed)
{
    struct window *window = &older->window;
    const bool is_pooled = freed->home == IN_POOL;
    if (is_pooled != (older->home == IN_POOL) ||
        (is_pooled && freed->window.thread != window->thread)) {
        return;
    }
    window->frees_since_end += !window_is_open(older);
    window->of_its_size += freed->extent == older->extent;
    if (!is_pooled || waits_in_quarantine(freed)) {
        window->blocks++;
        window->bytes += freed->extent;
    }
}

static void forget_those(bool (*is_gone)(const struct shadow *block))
{
    for (size_t i = model.block_count; i-- > 0;) {
        if (is_gone(&model.blocks[i])) {
            model_forget(&model.blocks[i]);
        }
    }
}

static bool is_past_window(const struct shadow *block)
{
    return block->is_freed && !is_held(block);
}

/* Its addresses may then be anybody's. */
static bool may_be_unmapped(const struct shadow *block)
{
    return block->home != IN_POOL && is_past_window(block);
}

void model_forget(struct shadow *block)
{
    model.block_count--;
    memmove(block, block + 1, (size_t)(model.blocks + model.block_count - block) * sizeof *block);
}

void model_forget_unless_held(void)
{
    forget_those(is_past_window);
}

void model_free(const struct program_call *call, struct shadow *block)
{
    block->window = (struct window){.thread = call->thread, .bytes = block->extent};
    FOR_EACH_BLOCK (older) {
        if (older->is_freed && !block->is_retired) {
            count_towards_window(older, block);
        }
    }
    if (!block->is_retired) {
        memset(block->head, POISON, sizeof block->head);
    }
    block->is_freed = true;
    block->freed_at = call->caller;
    model.last_call[call->thread] = model.now;
    forget_those(may_be_unmapped);
}

void model_end_windows(bool of_large_blocks)
{
    FOR_EACH_BLOCK (block) {
        block->window.was_cut_short |= of_large_blocks || block->home == IN_POOL;
    }
    if (of_large_blocks) {
        model_forget_unless_held(); /* empty pools are unmapped too */
    }
}

void model_wait(uint64_t milliseconds)
{
    subject_wait(milliseconds);
    model.now += milliseconds;
    FOR_EACH_BLOCK (block) {
        block->window.was_cut_short |=
            block->home == IN_POOL && model.now - model.last_call[block->window.thread] >= IDLE_MS;
    }
}

void model_check_windows(void)
{
    FOR_EACH_BLOCK (block) {
        picket_block found;
        if (!is_held(block) || block->is_retired || damage_in(memory_of(block)) != NULL) {
            continue;
        }
        REQUIRE(picket_process_find(block->address, &found));
        REQUIRE_EQUAL(found.state, PICKET_BLOCK_QUARANTINED);
        REQUIRE_EQUAL(found.address, block->address);
        REQUIRE_EQUAL(found.size, block->size);
        if (block->home != IN_POOL) {
            harness_reach(REACH_LATE_IN_WINDOW + (block->window.blocks == LARGE_WINDOW - 1) +
                          2 * (block->window.blocks > GUARDED_WINDOW / 8 * 7) +
                          4 * (block->window.bytes > LARGE_WINDOW_BYTES / 8 * 7));
        }
    }
}

/* ---- New blocks ---- */

/* Such a realloc may be spared a move, and may give the block a mapping with room to grow. */
static bool is_small_step(const struct shadow *old, size_t size)
{
    return old != NULL && old->size > SMALL_LIMIT &&
           (size > old->size ? size - old->size : old->size - size) < old->size / 16;
}

static enum home home_of(const struct shadow *block, const struct shadow *old)
{
    const struct options_in_force *options = &model.options;
    const bool creeps = is_small_step(old, block->size);
    const bool stayed = old != NULL && old->address == block->address;
    const bool is_large = block->size + block->alignment >= options->large;
    if (block->extent == rounded_up(HEADER + block->size, ALIGNMENT)) {
        REQUIRE(stayed || (!is_large && (options->mode < GUARD || creeps)));
        return IN_POOL;
    }
    if (options->mode >= GUARD) {
        const bool may_keep_pages = old != NULL && old->home != GUARDED && old->home != IN_POOL;
        return creeps || may_keep_pages ? LARGE_OR_GUARDED : GUARDED;
    }
    if (options->sample != 0 || options->budget_guards) {
        return is_large || creeps || stayed ? LARGE_OR_GUARDED : GUARDED;
    }
    REQUIRE(is_large || creeps || stayed);
    return LARGE;
}

static size_t alignment_of(const struct shadow *block)
{
    const size_t size_or_more = block->size | ALIGNMENT;
    if (model.options.mode == EXACT && !model.options.guards_front && block->alignment == 0) {
        return size_or_more & -size_or_more;
    }
    return block->alignment > ALIGNMENT ? block->alignment : ALIGNMENT;
}

static void check_placement(const struct shadow *block)
{
    REQUIRE_EQUAL((uintptr_t)block->address % alignment_of(block), 0);
    if (block->home == GUARDED && model.options.guards_front) {
        REQUIRE_EQUAL(evidence_of(block).start, block->address);
    } else if (block->home == GUARDED) {
        REQUIRE(evidence_of(block).end < block->address + block->size + alignment_of(block));
    }
}

static void take_memory(const struct shadow *block)
{
    const struct range taken = memory_of(block);
    for (size_t i = model.block_count; i-- > 0;) {
        struct shadow *other = &model.blocks[i];
        const struct range memory = memory_of(other);
        if (memory.start >= taken.end || taken.start >= memory.end) {
            continue;
        }
        REQUIRE(other->is_freed);
        REQUIRE(!is_held(other));
        if (other->window.frees_since_end == 0 && !other->window.was_cut_short) {
            harness_reach(REACH_REUSE_AT_ONCE + class_of(other) + 2 * model.options.mode +
                          8 * (model.options.quarantine != BY_DEFAULT));
        }
        model_forget(other);
    }
}

struct shadow *model_add(const struct program_call *call, uint8_t *address,
                         const struct shadow *old)
{
    picket_block found;
    REQUIRE(picket_process_find(address, &found));
    REQUIRE_EQUAL(found.address, address);
    REQUIRE_EQUAL(found.size, call->size);
    struct shadow block = {.address = address,
                           .size = call->size,
                           .extent = found.extent,
                           .alignment = call->alignment,
                           .made_by = call->kind,
                           .allocated_at = call->caller};
    block.home = home_of(&block, old);
    if (old != NULL && old->address == address) {
        REQUIRE(!old->is_retired);
        REQUIRE(model.options.mode == HARDENED ||
                (old->made_by == CALL_REALLOC && is_small_step(old, block.size)));
        model_forget(block_at(address));
    }
    check_placement(&block);
    take_memory(&block);
    REQUIRE(model.block_count < BLOCKS_MAX);
    model.last_call[call->thread] = model.now;
    model.blocks[model.block_count] = block;
    return &model.blocks[model.block_count++];
}
