/* Choosing the allocations that fail, and giving notice of them. */
#include "debug/inject/failure.h"

#include "debug/report/report.h"
#include "debug/unwind/modules.h"
#include "platform/linux/own_memory.h"

#define STACK_ID_LIMIT ((size_t)1 << 26)

/* Short enough to type, and long enough that a million stacks are unlikely to share one. */
#define NAME_MASK ((size_t)UINT64_C(0xFFFFFFFFFFFF))

/* Four stacks share a byte of `marks`. */
enum mark {
    MARK_SEEN = 1,
    MARK_FAILED = 2
};

static struct failure_plan plan;
static size_t calls;
static bool stack_has_failed;
static unsigned char *marks;

bool failure_start(const struct failure_plan *wanted)
{
    if (wanted->nth == 0 && wanted->per_million == 0 && wanted->stack == 0 && wanted->list == 0) {
        return false;
    }
    plan = *wanted;
    marks = own_memory_map(STACK_ID_LIMIT / 4);
    if (marks == NULL) {
        report_notice("no allocation is made to fail: there is no memory to keep track");
    }
    return marks != NULL;
}

/* True for the first to set it. */
static bool set_mark(stack_id stack, enum mark mark)
{
    const unsigned char bit = (unsigned char)((unsigned)mark << stack % 4 * 2);
    return (ATOMIC_OR(&marks[stack / 4], bit) & bit) == 0;
}

static uint64_t mix(uint64_t state, uint64_t value)
{
    state = (state ^ value) * UINT64_C(0x9E3779B97F4A7C15);
    state = (state ^ state >> 32) * UINT64_C(0x9E3779B97F4A7C15);
    return state ^ state >> 29;
}

/* The same in every run of one build, wherever its modules lie or are loaded. Never 0. */
static size_t name_of(stack_id stack)
{
    struct frame frames[STACK_DEPTH_MAX];
    const size_t count = depot_read(stack, frames, STACK_DEPTH_MAX);
    uint64_t name = 1;
    for (const struct frame *frame = frames; frame < frames + count; frame++) {
        const struct module *module = frame->module;
        name = mix(name, module != NULL ? frame->address - module->bias : 0);
        for (size_t i = 0; module != NULL && i < module->build_id_size; i++) {
            name = mix(name, module->build_id[i]);
        }
    }
    return ((size_t)name & NAME_MASK) | 1;
}

static void give_notice(const char *opening, stack_id stack, size_t call, size_t size)
{
    report_noticef(stack, "%s%#zx: allocation %zu, of %zu byte%s", opening, name_of(stack), call,
                   size, size == 1 ? "" : "s");
}

static bool is_unlucky(size_t call)
{
    return mix(mix(1, plan.seed), call) % FAILURE_RATE_SCALE < plan.per_million;
}

bool failure_strikes(stack_id stack, size_t size)
{
    const size_t call = ATOMIC_ADD(&calls, 1) + 1;
    const bool is_new = set_mark(stack, MARK_SEEN);
    if (is_new && plan.list != 0) {
        give_notice(FAILURE_LISTED, stack, call, size);
    }
    const bool is_named = is_new && plan.stack != 0 && plan.stack == name_of(stack) &&
                          !ATOMIC_EXCHANGE(&stack_has_failed, true, SEQ_CST);
    const bool fails = is_named || call == plan.nth || is_unlucky(call);
    if (fails && set_mark(stack, MARK_FAILED)) {
        give_notice(FAILURE_MADE, stack, call, size);
    }
    return fails;
}
