/* Choosing the allocations that fail, and giving notice of them. */
#include "debug/inject/failure.h"

#include "core/atomics.h"
#include "debug/report/report.h"
#include "debug/unwind/stack.h"
#include "platform/linux/own_memory.h"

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
    marks = own_memory_map(((size_t)1 << STACK_ID_BITS) / 4);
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

static void give_notice(const char *opening, stack_id stack, size_t call, size_t size)
{
    report_noticef(stack, "%s%#zx: allocation %zu, of %zu byte%s", opening, stack_name(stack), call,
                   size, size == 1 ? "" : "s");
}

static bool is_unlucky(size_t call)
{
    return stack_mix(stack_mix(1, plan.seed), call) % FAILURE_RATE_SCALE < plan.per_million;
}

bool failure_strikes(stack_id stack, size_t size)
{
    const size_t call = ATOMIC_ADD(&calls, 1) + 1;
    const bool is_new = set_mark(stack, MARK_SEEN);
    if (is_new && plan.list != 0) {
        give_notice(FAILURE_LISTED, stack, call, size);
    }
    const bool is_named = is_new && plan.stack != 0 && plan.stack == stack_name(stack) &&
                          !ATOMIC_EXCHANGE(&stack_has_failed, true, SEQ_CST);
    const bool fails = is_named || call == plan.nth || is_unlucky(call);
    if (fails && set_mark(stack, MARK_FAILED)) {
        give_notice(FAILURE_MADE, stack, call, size);
    }
    return fails;
}
