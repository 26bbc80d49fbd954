/* Guards by budget. A guarded block costs a page and some microseconds, and most stacks allocate
 * seldom. So each stack has a quota of blocks that are all guarded, past which it is hot and only
 * sampled. As the budget is used up the quota falls, and the last of it is kept for new call sites.
 */
#include "malloc/guard_policy.h"

#include "debug/report/report.h"
#include "debug/unwind/modules.h"
#include "malloc/base/site.h"
#include "malloc/large/mapping.h"
#include "platform/linux/own_memory.h"

/* Of the budget, in quarters. */
#define QUARTERS 4
static const uint16_t quotas[QUARTERS] = {256, 16, 2, 0};

#define HOT_SAMPLE 2048

/* Recursion makes many stacks of the same calls. One with a new call in it gets this many blocks.
 */
#define SITE_QUOTA 2

/* Live guarded blocks may take this much memory, and this share of what the arenas have mapped. */
#define BUDGET_BASE  (12 * MIB)
#define BUDGET_SHARE 8

/* A thread may guard this many blocks, and one more for so many allocations. */
#define RATE_BASE       16384
#define CALLS_PER_GUARD 128

/* Under `ulimit -v` or `-d`, guarded blocks may have this share. */
#define LIMIT_SHARE 16

/* Moving a guarded block copies it, so a realloc counts as one more block for each of these. */
#define COPY_COST (16 * KIB)

#define STACK_COUNTS ((uint32_t)1 << 20)
#define SITE_COUNTS  ((uint32_t)1 << 18)
#define IS_FOCUSED   UINT16_MAX

/* Threads may lose each other's counts, which only makes a stack seem colder. */
static struct block_counts {
    uint8_t by_site[SITE_COUNTS];
    uint16_t by_stack[STACK_COUNTS];
} * counts;

static size_t blocks_within_limit = SIZE_MAX;

void guard_policy_start(void)
{
    if (!options_guard_by_stack(process_options())) {
        return;
    }
    const size_t limit = system_address_limit();
    if (limit != SIZE_MAX) {
        blocks_within_limit = limit / LIMIT_SHARE / (system_page_size() + 2 * mapping_guard_size());
    }
    mapping_learn_limit();
    counts = counts != NULL ? counts : own_memory_map(sizeof *counts);
    if (counts == NULL) {
        report_notice("small blocks get no guards: there is no memory to keep track");
    }
}

static uint64_t next_random(struct thread_data *thread)
{
    if (thread->random == 0) {
        thread->random =
            (uint64_t)process_key()->key.secret << 8 | (uint64_t)(thread->cache.arena - arenas + 1);
    }
    thread->random = thread->random * UINT64_C(6364136223846793005) + 1442695040888963407;
    return thread->random >> 32;
}

/* From 0 to 2N - 2, so that no rhythm in the program can hide a block. */
static uint64_t blocks_to_skip(struct thread_data *thread)
{
    return next_random(thread) % (2 * (uint64_t)process_options()->sample - 1);
}

static bool is_sampled(struct thread_data *thread)
{
    if (thread->next_sample == 0) {
        thread->next_sample = thread->counts.allocations + blocks_to_skip(thread) / 2;
    }
    if (thread->counts.allocations < thread->next_sample) {
        return false;
    }
    thread->next_sample = thread->counts.allocations + 1 + blocks_to_skip(thread);
    return true;
}

/* Returns how many blocks the stack had before this one, or IS_FOCUSED. */
static uint16_t count_block(const struct request *request, picket_owner site)
{
    const stack_id stack = site_stack(site).stack;
    uint16_t *count = &counts->by_stack[(stack != 0 ? stack : site) % STACK_COUNTS];
    const uint16_t before = ATOMIC_LOAD(count, RELAXED);
    if (before == 0 && process_options()->focus != 0 &&
        stack_name(stack) == (process_options()->focus | 1)) {
        ATOMIC_STORE(count, IS_FOCUSED, RELAXED);
        return IS_FOCUSED;
    }
    if (before < quotas[0]) {
        const size_t after =
            before + 1U + (request->pointer != NULL ? request->size / COPY_COST : 0);
        ATOMIC_STORE(count, (uint16_t)smaller(after, quotas[0]), RELAXED);
    }
    return before;
}

/* True the first few times. */
static bool count_call(uint64_t call)
{
    uint8_t *count = &counts->by_site[stack_mix(1, call) % SITE_COUNTS];
    const uint8_t before = ATOMIC_LOAD(count, RELAXED);
    if (before < SITE_QUOTA) {
        ATOMIC_STORE(count, (uint8_t)(before + 1), RELAXED);
    }
    return before < SITE_QUOTA;
}

/* A call goes by its offset, which is the same in each run. */
static bool has_new_call(picket_owner site)
{
    struct frame frames[STACK_DEPTH_MAX];
    const size_t depth = depot_read(site_stack(site).stack, frames, STACK_DEPTH_MAX);
    bool is_new = depth == 0 && count_call(site);
    for (const struct frame *frame = frames; frame < frames + depth; frame++) {
        is_new |= frame->module != NULL && count_call(frame->address - frame->module->bias);
    }
    return is_new;
}

/* In 64ths, so that guard mode can tell quarters of its last quarter. */
#define FULL 64U

static size_t share_used(uint64_t used, uint64_t allowed)
{
    return used >= allowed ? FULL : (size_t)(used * FULL / allowed);
}

/* Of what the user and the system allow. */
static size_t limits_used(struct guard_usage usage)
{
    const size_t blocks = smaller(large_guard_limit(), blocks_within_limit);
    return larger(share_used(usage.bytes, process_options()->guard_memory),
                  share_used(usage.blocks, blocks));
}

static size_t budget_used(const struct thread_data *thread)
{
    const struct guard_usage usage = large_guard_usage();
    const uint64_t memory = BUDGET_BASE + arena_total_mapped() / BUDGET_SHARE;
    const uint64_t rate = RATE_BASE + thread->counts.allocations / CALLS_PER_GUARD;
    return larger(limits_used(usage),
                  larger(share_used((uint64_t)usage.blocks * system_page_size(), memory),
                         share_used(thread->guarded, rate)));
}

static void mention_thinning(void)
{
    static bool said;
    if (!ATOMIC_LOAD(&said, RELAXED) && !ATOMIC_EXCHANGE(&said, true, RELAXED)) {
        report_notice("guarded blocks have used most of guard_memory or of the process's limits; "
                      "until some are freed, most blocks of busy stacks have canaries only");
    }
}

static bool is_within_budget(struct thread_data *thread, picket_owner site, uint16_t earlier)
{
    const bool is_hot = earlier >= quotas[0];
    size_t used = 0;
    if (options_guard_every_block(process_options())) {
        used = limits_used(large_guard_usage());
        if (used < FULL - FULL / QUARTERS) {
            return true;
        }
        mention_thinning();
        used = (used - (FULL - FULL / QUARTERS)) * QUARTERS;
    }
    if (is_hot && next_random(thread) % HOT_SAMPLE != 0) {
        return false;
    }
    used = options_guard_every_block(process_options()) ? used : budget_used(thread);
    return used < FULL && (is_hot || (earlier < SITE_QUOTA && has_new_call(site)) ||
                           earlier < quotas[used * QUARTERS / FULL]);
}

static enum placement usual_placement(void)
{
    if (process_options()->guard_front != 0) {
        return AGAINST_FRONT_GUARD;
    }
    return process_options()->mode == MODE_EXACT ? EXACTLY_AGAINST_BACK_GUARD : AGAINST_BACK_GUARD;
}

static enum placement choose_by_stack(struct thread_data *thread, const struct request *request,
                                      picket_owner site)
{
    const struct options *options = process_options();
    const uint16_t earlier = count_block(request, site);
    if (earlier == IS_FOCUSED && limits_used(large_guard_usage()) < FULL) {
        return options->focus % 2 != 0 ? EXACTLY_AGAINST_BACK_GUARD : AGAINST_FRONT_GUARD;
    }
    if (earlier == IS_FOCUSED) {
        mention_thinning();
    }
    if ((options->budget_guards == 0 && !options_guard_every_block(options)) ||
        !is_within_budget(thread, site, earlier)) {
        return WITH_ROOM_BEHIND;
    }
    thread->guarded++;
    return usual_placement();
}

enum placement guard_policy_choose(struct thread_data *thread, const struct request *request,
                                   picket_owner site)
{
    const enum placement placement =
        counts != NULL ? choose_by_stack(thread, request, site) : WITH_ROOM_BEHIND;
    const bool samples = process_options()->sample != 0 && is_sampled(thread);
    return placement == WITH_ROOM_BEHIND && samples ? usual_placement() : placement;
}
