/* Every report must be explained, by the call's own arguments or by a byte that was changed; and
 * every such byte must be reported by its deadline. */
#include "harness.h"
#include "model.h"

#include <string.h>

#define SITE_BITS 0xFFFFFFFU

/* Sizes from here on are ones that no system can serve. */
#define IMPOSSIBLE_SIZE (SIZE_MAX / 2)

#define FOR_EACH_DAMAGE(damage)                                                                    \
    for (struct damage * (damage) = model.damages; (damage) != model.damages + model.damage_count; \
         (damage)++)

static const struct range everywhere = {(uint8_t *)1, (uint8_t *)INTPTR_MAX};

/* ---- Making damage ---- */

const struct damage *damage_in(struct range range)
{
    FOR_EACH_DAMAGE (damage) {
        if (!damage->is_reported && range_has(range, damage->byte)) {
            return damage;
        }
    }
    return NULL;
}

static bool is_pending(enum evidence evidence)
{
    FOR_EACH_DAMAGE (damage) {
        if (!damage->is_reported && damage->evidence == evidence) {
            return true;
        }
    }
    return false;
}

bool header_may_be_damaged(void)
{
    return is_pending(HEADER_BYTE);
}

/* A report retires a whole block, or a stretch of free memory, with any other damage in it. So
 * there is one damaged byte at most for each block or side of a mapping, and one outside canaries.
 */
static bool would_share_a_report(const struct damage *damage)
{
    if (damage->evidence != CANARY && (is_pending(HEADER_BYTE) || is_pending(FREED_BYTE))) {
        return true;
    }
    FOR_EACH_BLOCK (block) {
        struct range evidence = evidence_of(block);
        if (block->home != IN_POOL) {
            *(damage->byte < block->address ? &evidence.end : &evidence.start) = block->address;
        }
        if (range_has(evidence, damage->byte) && damage_in(evidence) != NULL) {
            return true;
        }
    }
    return false;
}

static bool is_beyond_poison_limit(const struct shadow *block, const uint8_t *byte)
{
    const size_t limit = model.options.poison_limit;
    return limit != 0 && byte >= block->address + limit && byte < memory_of(block).end - limit;
}

static bool page_has_gone_back(const uint8_t *byte)
{
    const uint8_t *page = byte - (uintptr_t)byte % model.page;
    return page[0] == 0 && memcmp(page, page + 1, model.page - 1) == 0;
}

/* False if the write must go unreported. Past its window, a block may have been cut up anew. */
static bool classify_freed_byte(const struct shadow *block, struct damage *damage)
{
    if (is_held(block)) {
        damage->is_in_held_block = true;
        damage->evidence = damage->byte < block->address ? HEADER_BYTE : FREED_BYTE;
        const bool is_checked = !is_beyond_poison_limit(block, damage->byte);
        REQUIRE(!is_checked || damage->evidence == HEADER_BYTE || *damage->byte == POISON ||
                damage_in(memory_of(block)) != NULL);
        return is_checked;
    }
    damage->may_be_missed = model.options.poison_limit != 0;
    damage->evidence = HEADER_BYTE;
    if (!damage->may_be_missed && (uintptr_t)damage->byte % ALIGNMENT < ALIGNMENT - HEADER) {
        damage->evidence = FREED_BYTE;
    }
    return true;
}

void model_damage(const struct shadow *block, uint8_t *byte, uint8_t flips)
{
    const bool is_canary =
        block->home != IN_POOL || (byte >= block->address && range_has(memory_of(block), byte));
    struct damage damage = {.byte = byte, .evidence = is_canary ? CANARY : HEADER_BYTE};
    const bool is_seen = !block->is_freed || classify_freed_byte(block, &damage);
    if (model.damage_count == DAMAGES_MAX || would_share_a_report(&damage) ||
        (block->is_freed && !is_held(block) && page_has_gone_back(byte))) {
        return;
    }
    if (harness_transcript != NULL) {
        fprintf(harness_transcript, "change the byte at %+td of %p\n", byte - block->address,
                (void *)block->address);
    }
    *byte ^= flips != 0 ? flips : *byte | (*byte == 0);
    if (is_seen) {
        model.damages[model.damage_count++] = damage;
    }
}

/* ---- Reports of damage ---- */

bool is_site(uintptr_t reported, const void *site)
{
    return ((reported ^ (uintptr_t)site) & SITE_BITS) == 0;
}

static bool describes(const struct report *report, const struct shadow *block)
{
    return report->fault.block == block->address && report->fault.size == block->size &&
           is_site(report->allocated_at, block->allocated_at);
}

static bool is_live(const struct shadow *block)
{
    return block != NULL && !block->is_freed;
}

/* Damage at the very edge of a block is that block's doing. Further into a header, either neighbour
 * may be named. */
static bool blames_rightly(const struct report *report, const struct damage *damage)
{
    const picket_fault_kind kind = report->fault.kind;
    const struct shadow *named = block_at(report->fault.block);
    const struct shadow *around = block_around(damage->byte);
    FOR_EACH_BLOCK (block) {
        const bool is_edge = damage->byte == block->address - 1 ||
                             (damage->byte == block->address + block->size && !block->is_retired);
        if (is_edge && is_live(block) && block != named) {
            return false;
        }
    }
    if (is_live(named)) {
        return describes(report, named) && range_has(evidence_of(named), damage->byte) &&
               kind ==
                   (report->fault.offset < 0 ? PICKET_FAULT_DAMAGED_HEADER : PICKET_FAULT_OVERFLOW);
    }
    if (around != NULL && is_held(around) && !describes(report, around)) {
        return false;
    }
    if (damage->evidence == FREED_BYTE && around != NULL && is_held(around) &&
        !is_site(report->freed_at, around->freed_at)) {
        return false;
    }
    return !is_live(around) && (kind == PICKET_FAULT_WRITE_AFTER_FREE ||
                                (kind == PICKET_FAULT_DAMAGED_HEADER && report->fault.offset < 0));
}

/* A block with its own pages gets new canaries instead. Where free memory was retired, the model
 * does not know how much. */
static void retire(const struct report *report, struct damage *damage)
{
    struct shadow *named = block_at(report->fault.block);
    struct shadow *around = block_around(damage->byte);
    if (is_live(named) && named->home != IN_POOL) {
        *damage = model.damages[--model.damage_count];
        return;
    }
    damage->is_reported = true;
    if (is_live(named)) {
        named->is_retired = true;
    }
    if (around != NULL && (is_live(around) || is_held(around))) {
        around->is_retired = true;
    }
    model.has_retired_free_memory |= damage->evidence != CANARY;
    if (!is_live(named) && report->fault.offset < 0) {
        *damage = model.damages[--model.damage_count]; /* a hole only gets a new header */
    }
}

static void note_damage_met(const struct program_call *call, const struct damage *damage)
{
    const struct shadow *block = block_around(damage->byte);
    const unsigned what = damage->evidence * CLASSES + (block != NULL ? class_of(block) : 0);
    const unsigned when = call->kind * 2 + damage->is_in_held_block;
    harness_reach(REACH_DAMAGE_BY_MODE + what * MODES + model.options.mode);
    harness_reach(REACH_DAMAGE_BY_CALL + what * 2 * CALL_KINDS + when);
}

static bool explain_by_damage(const struct program_call *call, const struct report *report)
{
    FOR_EACH_DAMAGE (damage) {
        if (!damage->is_reported &&
            (uintptr_t)damage->byte ==
                (uintptr_t)report->fault.block + (size_t)report->fault.offset &&
            blames_rightly(report, damage)) {
            note_damage_met(call, damage);
            retire(report, damage);
            return true;
        }
    }
    return false;
}

static void explain_all_by_damage(const struct program_call *call, struct outcome *outcome)
{
    for (size_t i = 0; i < outcome->report_count; i++) {
        struct report *report = &outcome->reports[i];
        report->is_explained = report->is_explained || explain_by_damage(call, report);
    }
}

/* ---- Deadlines ---- */

/* Damage that may be missed is struck off. */
static void require_reported(struct range range, bool in_held_blocks_only)
{
    for (size_t i = model.damage_count; i-- > 0;) {
        struct damage *damage = &model.damages[i];
        if (!damage->is_reported && range_has(range, damage->byte) &&
            (damage->is_in_held_block || !in_held_blocks_only)) {
            REQUIRE(damage->may_be_missed);
            *damage = model.damages[--model.damage_count];
        }
    }
}

/* While a block keeps its own pages, only the nearest canaries must be checked. */
static void require_block_checked(const struct shadow *block, bool keeps_place)
{
    struct range checked = evidence_of(block);
    if (keeps_place && block->home != IN_POOL) {
        const struct range near = {block->address - MARGIN, block->address + block->size + MARGIN};
        checked.start = near.start > checked.start ? near.start : checked.start;
        checked.end = near.end < checked.end ? near.end : checked.end;
    }
    require_reported(checked, false);
}

static void require_sound_memory(const struct shadow *block, bool kept_place)
{
    const struct range payload = {block->address, block->address + block->size};
    require_reported(kept_place && block->home != IN_POOL ? payload : memory_of(block), false);
    FOR_EACH_DAMAGE (damage) {
        REQUIRE(!range_has(payload, damage->byte)); /* it was retired */
    }
}

/* ---- Mistakes in a call's arguments ---- */

static bool releases(const struct program_call *call)
{
    return call->kind >= CALL_FREE && call->kind <= CALL_DELETE_ARRAY;
}

static bool takes_block(const struct program_call *call)
{
    return call->kind >= CALL_FREE && call->kind <= CALL_USABLE_SIZE;
}

static struct prediction predict_bad_pointer(const struct program_call *call)
{
    const unsigned stale = releases(call) ? KIND(DOUBLE_FREE) : KIND(USE_OF_FREED);
    const struct shadow *block = block_at(call->pointer);
    block = block != NULL ? block : block_around(call->pointer);
    if (block == NULL) {
        return (struct prediction){.kinds = KIND(OUTSIDE_HEAP)};
    }
    const bool is_start = call->pointer == block->address;
    if (is_live(block) || is_held(block)) {
        return (struct prediction){.kinds = is_start ? stale : KIND(INTERIOR_POINTER),
                                   .block = block,
                                   .byte = call->pointer};
    }
    const unsigned inside = KIND(INTERIOR_POINTER) | KIND(WILD_POINTER);
    return (struct prediction){.kinds = stale | (is_start ? 0 : inside), .byte = call->pointer};
}

static bool is_cxx(enum call_kind kind)
{
    return kind == CALL_NEW || kind == CALL_NEW_ARRAY || kind == CALL_DELETE ||
           kind == CALL_DELETE_ARRAY;
}

/* Between C and C++, a mismatch counts only for some callers. */
static struct prediction predict_wrong_release(const struct program_call *call,
                                               const struct shadow *block)
{
    struct prediction prediction = {.block = block, .byte = call->pointer};
    const bool checks_family = model.options.mode != HARDENED && call->kind != CALL_USABLE_SIZE;
    if (checks_family && is_cxx(block->made_by) && is_cxx(call->kind) &&
        ((block->made_by == CALL_NEW) != (call->kind == CALL_DELETE) ||
         (block->alignment == 0) != (call->alignment == 0))) {
        prediction.kinds = KIND(MISMATCHED_FREE);
        return prediction;
    }
    const bool size_is_wrong =
        releases(call) && call->size != PICKET_SIZE_UNKNOWN && call->size != block->size;
    prediction.kinds =
        (size_is_wrong ? KIND(WRONG_SIZE) : 0) |
        (checks_family && is_cxx(block->made_by) != is_cxx(call->kind) ? KIND(MISMATCHED_FREE) : 0);
    prediction.is_optional = !size_is_wrong || block->is_retired;
    return prediction;
}

static struct prediction predict(const struct program_call *call, const struct outcome *outcome)
{
    if (call->kind >= CALL_MAY_READ && call->kind <= CALL_WRITE) {
        return predict_access(call, outcome);
    }
    if (!takes_block(call)) {
        return (struct prediction){0};
    }
    const struct shadow *block = block_at(call->pointer);
    return is_live(block) ? predict_wrong_release(call, block) : predict_bad_pointer(call);
}

static void check_fields(const struct program_call *call, const struct report *report,
                         const struct prediction *prediction)
{
    const picket_fault *fault = &report->fault;
    const struct shadow *block = prediction->block;
    REQUIRE_EQUAL(fault->pointer, call->pointer);
    if (prediction->byte != NULL) {
        REQUIRE_EQUAL((uintptr_t)fault->block + (size_t)fault->offset, prediction->byte);
    }
    if (block != NULL) {
        REQUIRE(describes(report, block));
        REQUIRE(!block->is_freed || block->is_retired ||
                is_site(report->freed_at, block->freed_at));
    }
    REQUIRE(fault->kind != PICKET_FAULT_WRONG_SIZE || report->claimed_size == call->size);
}

static void note_mistake_met(const struct program_call *call, picket_fault_kind kind,
                             const struct shadow *block)
{
    const unsigned what = kind * CLASSES + (block != NULL ? class_of(block) : 0);
    harness_reach(REACH_MISTAKE_BY_MODE + what * MODES + model.options.mode);
    harness_reach(REACH_MISTAKE_BY_CALL + what * (CALL_VERIFY - CALL_FREE) + call->kind -
                  CALL_FREE);
}

/* A process that aborts may do so for damage, before it comes to the mistake. */
static void explain_by_arguments(const struct program_call *call, struct outcome *outcome)
{
    const struct prediction prediction = predict(call, outcome);
    for (size_t i = 0; i < outcome->report_count; i++) {
        struct report *report = &outcome->reports[i];
        if (!report->is_explained && (prediction.kinds >> report->fault.kind & 1) != 0) {
            check_fields(call, report, &prediction);
            note_mistake_met(call, report->fault.kind, prediction.block);
            report->is_explained = true;
            return;
        }
    }
    REQUIRE(prediction.kinds == 0 || prediction.is_optional);
}

/* ---- A call ---- */

static void apply_allocation(const struct program_call *call, const struct outcome *outcome,
                             const struct shadow *old)
{
    REQUIRE_EQUAL(outcome->block == NULL, call->size >= IMPOSSIBLE_SIZE);
    if (outcome->block != NULL) {
        require_sound_memory(model_add(call, outcome->block, old), outcome->block == call->pointer);
    }
}

static void apply_to_block(const struct program_call *call, const struct outcome *outcome)
{
    if (!is_live(block_at(call->pointer))) {
        REQUIRE(outcome->block == NULL && outcome->answer == 0);
        return;
    }
    const struct shadow old = *block_at(call->pointer);
    const bool is_freed =
        releases(call) || (outcome->block != NULL && outcome->block != old.address);
    require_block_checked(&old, !is_freed);
    if (call->kind == CALL_USABLE_SIZE) {
        REQUIRE_EQUAL(outcome->answer, old.size);
    } else if (call->kind == CALL_REALLOC) {
        apply_allocation(call, outcome, &old);
    }
    if (is_freed) {
        model_free(call, block_at(old.address));
    }
}

static void apply(const struct program_call *call, const struct outcome *outcome)
{
    if (call->kind < CALL_FREE) {
        apply_allocation(call, outcome, NULL);
    } else if (takes_block(call)) {
        apply_to_block(call, outcome);
    } else if (call->kind == CALL_TRIM || call->kind == CALL_RELEASE_ALL) {
        require_reported(everywhere, true);
        model_end_windows(call->kind == CALL_RELEASE_ALL);
    } else if (call->kind == CALL_FIND_LEAKS) {
        check_leaks(outcome);
    }
}

static void print_call(const struct program_call *call)
{
    static const char *const names[CALL_KINDS] = {
        "malloc",    "calloc",  "aligned_alloc", "new",    "new[]",       "free",       "delete",
        "delete[]",  "realloc", "usable_size",   "trim",   "release all", "end thread", "may read",
        "may write", "read",    "write",         "verify", "find leaks"};
    fprintf(harness_transcript, "thread %u: %s, pointer %p, size %td, alignment %zu\n",
            call->thread, names[call->kind], (void *)call->pointer, (ptrdiff_t)call->size,
            call->alignment);
}

static bool is_touch(const struct program_call *call)
{
    return call->kind == CALL_READ || call->kind == CALL_WRITE;
}

/* A report may be about the heap as the call found it, or as it left it. A touch of a guard always
 * aborts, but changes nothing, so the input can go on. */
const struct outcome *model_call(const struct program_call *call)
{
    if (harness_transcript != NULL) {
        print_call(call);
    }
    struct outcome *outcome = subject_call(call);
    if (harness_transcript != NULL && outcome->block != NULL) {
        fprintf(harness_transcript, "    gives %p\n", (void *)outcome->block);
    }
    REQUIRE_EQUAL(outcome->aborted,
                  outcome->report_count != 0 && (model.options.aborts || is_touch(call)));
    if (call->kind < CALL_MAY_READ || call->kind > CALL_WRITE) {
        explain_all_by_damage(call, outcome);
    }
    explain_by_arguments(call, outcome);
    if (outcome->aborted && !is_touch(call)) {
        return NULL;
    }
    apply(call, outcome);
    explain_all_by_damage(call, outcome);
    for (size_t i = 0; i < outcome->report_count; i++) {
        REQUIRE(outcome->reports[i].is_explained);
    }
    if (model.has_retired_free_memory) {
        model_forget_unless_held();
        model.has_retired_free_memory = false;
    }
    if (call->kind == CALL_VERIFY ||
        (model.options.verifies_each_call && call->kind <= CALL_USABLE_SIZE)) {
        require_reported(everywhere, false);
    }
    return outcome;
}
