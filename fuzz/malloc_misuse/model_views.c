/* What the access check, the search for leaks, and the functions of <picket/malloc.h> must say. */
#include "harness.h"
#include "model.h"

#include <string.h>

#define ADDRESS_BITS ((uintptr_t)(UINT64_MAX >> 16))

/* ---- Accesses ---- */

static const struct shadow *block_or_guard_around(const uint8_t *byte)
{
    FOR_EACH_BLOCK (block) {
        if (range_has(guard_of(block, true), byte) || range_has(guard_of(block, false), byte)) {
            return block;
        }
    }
    return block_around(byte);
}

/* For an access that starts in a pool, between payloads or past a window. */
static unsigned kinds_for_free_memory(bool is_write)
{
    return KIND(WILD_POINTER) |
           (is_write ? KIND(OVERFLOW) | KIND(DAMAGED_HEADER) | KIND(WRITE_AFTER_FREE)
                     : KIND(READ_OUT_OF_BOUNDS) | KIND(READ_AFTER_FREE));
}

static struct prediction judge_access(const uint8_t *start, size_t size, bool is_write)
{
    const struct shadow *block = block_or_guard_around(start);
    struct prediction prediction = {.block = block, .byte = start};
    const bool is_inside =
        block != NULL &&
        range_has((struct range){block->address, block->address + block->size}, start);
    if (block == NULL || (block->home == IN_POOL && !is_inside) ||
        (block->is_freed && !is_held(block))) {
        return (struct prediction){.kinds = kinds_for_free_memory(is_write), .byte = start};
    }
    if (block->is_freed) {
        prediction.kinds = is_write ? KIND(WRITE_AFTER_FREE) : KIND(READ_AFTER_FREE);
        return prediction;
    }
    prediction.byte = is_inside ? block->address + block->size : start;
    if (size > (size_t)(prediction.byte - start)) {
        const unsigned write = start < block->address ? KIND(DAMAGED_HEADER) : KIND(OVERFLOW);
        prediction.kinds = is_write ? write : KIND(READ_OUT_OF_BOUNDS);
    }
    return prediction;
}

/* One stack's mistake with one site's blocks is reported once. */
static bool may_be_repeat(const struct prediction *prediction)
{
    for (size_t i = 0; i < model.refusal_count; i++) {
        const struct report *earlier = &model.refusals[i];
        if ((prediction->kinds >> earlier->fault.kind & 1) != 0 &&
            (prediction->block == NULL ||
             is_site(earlier->allocated_at, prediction->block->allocated_at))) {
            return true;
        }
    }
    return false;
}

/* A block whose header is lost gets the benefit of the doubt. */
struct prediction predict_access(const struct program_call *call, const struct outcome *outcome)
{
    const bool is_write = call->kind == CALL_MAY_WRITE || call->kind == CALL_WRITE;
    struct prediction prediction = call->size != 0
                                       ? judge_access(call->pointer, call->size, is_write)
                                       : (struct prediction){0};
    if (call->kind == CALL_READ || call->kind == CALL_WRITE) {
        return prediction;
    }
    if (prediction.kinds != 0 && header_may_be_damaged()) {
        prediction =
            (struct prediction){.kinds = outcome->answer ? 0 : kinds_for_free_memory(is_write)};
    }
    REQUIRE_EQUAL(outcome->answer, prediction.kinds == 0);
    prediction.is_optional = may_be_repeat(&prediction);
    if (outcome->report_count != 0) {
        REQUIRE(model.refusal_count < REFUSALS_MAX);
        model.refusals[model.refusal_count++] = outcome->reports[0];
    }
    return prediction;
}

/* ---- Leaks ---- */

/* True if that kept a block which was not kept before. */
static bool keep_target(uintptr_t word, bool *kept)
{
    FOR_EACH_BLOCK (block) {
        if (!block->is_freed && !kept[block - model.blocks] &&
            (word & ADDRESS_BITS) - (uintptr_t)block->address <= block->size) {
            kept[block - model.blocks] = true;
            return true;
        }
    }
    return false;
}

static bool keep_targets_of(const struct shadow *block, bool *kept)
{
    bool has_kept_more = false;
    uintptr_t word = 0;
    for (size_t at = 0; at < HEAD_SIZE && at + sizeof word <= block->size; at += sizeof word) {
        memcpy(&word, block->head + at, sizeof word);
        has_kept_more |= keep_target(word, kept);
    }
    return has_kept_more;
}

static void mark(bool *kept)
{
    for (size_t i = 0; i < ROOTS; i++) {
        (void)keep_target(model.roots[i], kept);
    }
    for (bool has_kept_more = true; has_kept_more;) {
        has_kept_more = false;
        FOR_EACH_BLOCK (block) {
            kept[block - model.blocks] |= block->is_retired;
            has_kept_more |= kept[block - model.blocks] && keep_targets_of(block, kept);
        }
    }
}

void check_leaks(const struct outcome *outcome)
{
    bool kept[BLOCKS_MAX] = {0};
    struct amount lost = {0};
    mark(kept);
    for (size_t i = 0; i < outcome->lost_count; i++) {
        const struct shadow *block = block_at(outcome->lost[i]);
        REQUIRE(block != NULL && !block->is_freed && !kept[block - model.blocks]);
    }
    FOR_EACH_BLOCK (block) {
        if (!block->is_freed && !kept[block - model.blocks]) {
            lost = (struct amount){lost.bytes + block->size, lost.blocks + 1};
        }
    }
    REQUIRE_EQUAL(outcome->lost_count, lost.blocks);
    REQUIRE_EQUAL(outcome->leaks_reported.blocks, lost.blocks);
    REQUIRE_EQUAL(outcome->leaks_reported.bytes, lost.bytes);
    REQUIRE_EQUAL(outcome->answer, lost.blocks != 0);
}

/* ---- Verify, walk and statistics ---- */

static void check_verify(void)
{
    picket_fault first;
    if (!picket_process_verify(&first)) {
        uint8_t *byte = (uint8_t *)first.block + first.offset;
        REQUIRE(damage_in((struct range){byte, byte + 1}) != NULL);
        return;
    }
    for (size_t i = 0; i < model.damage_count; i++) {
        REQUIRE(model.damages[i].is_reported || model.damages[i].may_be_missed);
    }
}

static picket_block_state state_of(const struct shadow *block)
{
    if (damage_in(memory_of(block)) != NULL && !block->is_retired) {
        return PICKET_BLOCK_DAMAGED;
    }
    return block->is_retired ? PICKET_BLOCK_RETIRED : PICKET_BLOCK_LIVE;
}

static bool count_live_block(const picket_block *found, void *count)
{
    const struct shadow *block = block_at(found->address);
    if (block == NULL || block->is_freed) {
        REQUIRE(found->state != PICKET_BLOCK_LIVE);
        return true;
    }
    if (!header_may_be_damaged()) {
        REQUIRE_EQUAL(found->state, state_of(block));
        REQUIRE_EQUAL(found->size, block->size);
    }
    ++*(size_t *)count;
    return true;
}

void check_inspections(void)
{
    picket_usage expected = {0};
    picket_usage usage;
    size_t walked = 0;
    FOR_EACH_BLOCK (block) {
        expected.used_blocks += !block->is_freed;
        expected.in_use += block->is_freed ? 0 : block->size;
        expected.paged_blocks += !block->is_freed && block->home != IN_POOL;
    }
    check_verify();
    (void)picket_process_walk(count_live_block, &walked, NULL);
    REQUIRE_EQUAL(walked, expected.used_blocks);
    REQUIRE(picket_process_stats(&usage));
    REQUIRE_EQUAL(usage.used_blocks, expected.used_blocks);
    REQUIRE_EQUAL(usage.in_use, expected.in_use);
    REQUIRE_EQUAL(usage.paged_blocks, expected.paged_blocks);
}
