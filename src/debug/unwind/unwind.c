/* Applying the rules, frame by frame. */
#include "debug/unwind/unwind.h"

#include "core/config.h"
#include "debug/unwind/modules.h"
#include "platform/linux/system.h"

#define OWN_FRAMES_MAX     16
#define WRAPPER_FRAMES_MAX 3
#define PAGE_MIN           4096

struct cursor {
    struct unwind_cache *cache;
    struct trail *trail;
    uintptr_t address; /* as in struct frame */
    uintptr_t sp;
    uintptr_t link;

    /* Where the frame pointer is saved, or 0. In most code that register holds anything at all,
     * so it is read, and joins the trail, only when a rule needs it. */
    uintptr_t fp_place;

    uintptr_t page;   /* of the last word read */
    bool page_is_new; /* it is readable, but no frame has shown it to be part of the stack */
    struct unwind_step unkept; /* stands in for the cache where there is none */
    struct registers interrupted;
};

/* Not every system has tables for the code that a signal handler returns to. */
static bool returns_from_signal(uintptr_t code)
{
    uint64_t instructions = 0;
    if (MACHINE_UNWINDS && system_is_readable(code)) {
        memcpy(&instructions, (const void *)code, sizeof instructions);
    }
    return MACHINE_UNWINDS && instructions == SIGNAL_RETURN_CODE;
}

APART static void learn_step(uintptr_t address, struct unwind_step *step)
{
    const struct module *module = module_at(address);
    *step = (struct unwind_step){
        .address = address,
        .frame = depot_add_frame((struct frame){address, module}),
        .in_loader = module != NULL && module->is_loader,
        .is_hidden = module != NULL && module->is_hidden,
        .rule = rule_at(module != NULL ? module->unwind_index : NULL, address)};
    if (step->rule.kind == RULE_UNKNOWN && returns_from_signal(address + 1)) {
        step->rule.kind = RULE_SIGNAL;
    }
}

HOT const struct unwind_step *step_at(struct cursor *cursor)
{
    const uintptr_t address = cursor->address;
    if (UNLIKELY(cursor->cache == NULL)) {
        learn_step(address, &cursor->unkept);
        return &cursor->unkept;
    }
    const uint32_t hash = (uint32_t)address * 0x9E3779B1U;
    struct unwind_step *set = cursor->cache->steps[hash >> (32 - STEP_SET_BITS)];
    struct unwind_step *step = &set[set[0].address != address];
    if (UNLIKELY(step->address != address)) {
        set[1] = set[0];
        step = &set[0];
        learn_step(address, step);
    }
    return step;
}

HOT bool enter_page(struct cursor *cursor, uintptr_t page)
{
    const struct unwind_cache *cache = cursor->cache;
    cursor->page_is_new = cache == NULL || cache->trusted_pages[page % TRUSTED_PAGES] != page;
    if (page == 0 || (cursor->page_is_new && !system_is_readable(page * PAGE_MIN))) {
        cursor->page_is_new = true;
        return false;
    }
    cursor->page = page;
    return true;
}

HOT void trust_page(struct cursor *cursor)
{
    if (cursor->page_is_new && cursor->cache != NULL) {
        cursor->cache->trusted_pages[cursor->page % TRUSTED_PAGES] = cursor->page;
    }
    cursor->page_is_new = false;
}

/* 0 if there is nothing to read, which no caller can mistake for a usable value. */
HOT uintptr_t load(struct cursor *cursor, uintptr_t place)
{
    if (place == 0 || place % sizeof(uintptr_t) != 0 ||
        (place / PAGE_MIN != cursor->page && !enter_page(cursor, place / PAGE_MIN))) {
        return 0;
    }
    const uintptr_t value = stack_word(place);
    trail_add(cursor->trail, place, value);
    return value;
}

HOT uintptr_t locate(const struct cursor *cursor, uint8_t anchor, int32_t offset, uintptr_t cfa,
                     uintptr_t fp)
{
    const uintptr_t distance = (uintptr_t)(intptr_t)offset;
    if (LIKELY(anchor == ANCHOR_CFA)) {
        return cfa + distance;
    }
    if (anchor == ANCHOR_SP) {
        return cursor->sp + distance;
    }
    return anchor == ANCHOR_FP && fp != 0 ? fp + distance : 0;
}

HOT bool leave_call(struct cursor *cursor, const struct rule *rule)
{
    const uintptr_t fp = rule->cfa_anchor == ANCHOR_FP ? load(cursor, cursor->fp_place) : 0;
    uintptr_t cfa = locate(cursor, rule->cfa_anchor, rule->cfa_offset, 0, fp);
    if (rule->kind == RULE_REALIGNED) {
        cfa = load(cursor, cfa);
    }
    if (cfa == 0) {
        return false;
    }
    const uintptr_t return_address = without_signature(
        rule->return_anchor == ANCHOR_UNCHANGED
            ? cursor->link
            : load(cursor, locate(cursor, rule->return_anchor, rule->return_offset, cfa, fp)));
    if (rule->fp_anchor != ANCHOR_UNCHANGED) {
        cursor->fp_place = locate(cursor, rule->fp_anchor, rule->fp_offset, cfa, fp);
    }
    cursor->address = return_address - 1;
    cursor->sp = cfa;
    cursor->link = 0;
    return return_address >= PAGE_MIN;
}

HOT void start_at(struct cursor *cursor, const struct registers *registers)
{
    cursor->address = registers->pc;
    cursor->sp = registers->sp;
    cursor->link = registers->link;
    cursor->fp_place = (uintptr_t)&registers->fp;
}

HOT bool leave_signal(struct cursor *cursor)
{
    const ucontext_t *context = (const ucontext_t *)(cursor->sp + SIGNAL_CONTEXT_OFFSET);
    trail_invalidate(cursor->trail);
    if (cursor->sp % sizeof(uintptr_t) != 0 || !system_is_readable((uintptr_t)context) ||
        !system_is_readable((uintptr_t)(context + 1))) {
        return false;
    }
    cursor->interrupted = registers_in(context);
    start_at(cursor, &cursor->interrupted);
    return cursor->address != 0;
}

HOT bool leave_frame(struct cursor *cursor, const struct rule *rule)
{
    if (LIKELY(rule->kind >= RULE_CALL)) {
        return leave_call(cursor, rule);
    }
    return rule->kind == RULE_SIGNAL && leave_signal(cursor);
}

HOT bool reach_caller(struct cursor *cursor, uintptr_t caller)
{
    for (size_t skipped = 0; cursor->address != caller - 1; skipped++) {
        if (skipped == OWN_FRAMES_MAX || !leave_frame(cursor, &step_at(cursor)->rule)) {
            cursor->address = caller - 1;
            return false;
        }
    }
    return true;
}

void unwind_stack(struct unwind_cache *cache, const struct registers *registers, uintptr_t caller,
                  struct unwind *result)
{
    struct cursor cursor = {
        .cache = cache, .trail = &result->trail, .page = (uintptr_t)registers / PAGE_MIN};
    start_at(&cursor, registers);
    result->trail.base = registers->sp;
    result->trail.length = 0;
    result->called_by_loader = false;

    const size_t limit = caller == 0 || reach_caller(&cursor, caller) ? STACK_DEPTH_MAX : 1;
    size_t depth = 0;
    size_t hidden = 0;
    for (const struct unwind_step *step = step_at(&cursor); step->frame != 0;
         step = step_at(&cursor)) {
        if (step->rule.kind != RULE_UNKNOWN) {
            trust_page(&cursor);
        }
        result->called_by_loader |= step->in_loader && depth <= WRAPPER_FRAMES_MAX;
        if (LIKELY(!step->is_hidden) || ++hidden > OWN_FRAMES_MAX) {
            result->frames[depth++] = step->frame;
        }
        if (depth == limit || !leave_frame(&cursor, &step->rule)) {
            break;
        }
    }
    result->depth = depth;

    /* The last word may lie beyond a coroutine's stack, in memory that is gone next time. */
    if (cursor.page_is_new) {
        trail_invalidate(&result->trail);
    }
}
