#include "malloc/threads.h"

#include "malloc/findings.h"
#include "malloc/options.h"
#include "malloc/verdict.h"
#include "platform/own_stack.h"
#include "platform/process.h"
#include "platform/system.h"

/* After this many frees a thread is plainly not just cleaning up behind its destructors. */
#define BORROWINGS_MAX 64

/* About a second. */
#define RESERVE_ATTEMPTS 10000

#define FOREVER UINT64_MAX

_Thread_local struct cache *quick_cache;

static _Thread_local struct {
    struct cache *cache;
    unsigned borrowings;
    unsigned pauses; /* fork handlers may call the verifier */
    bool borrowed, ended;
    volatile bool has_registry; /* or is waiting for it; a signal handler must not */
} self;

static struct {
    struct lock lock;
    struct cache *caches; /* never unmapped: one that a thread leaves goes to the next */
    bool quick;
} registry;

static void lock_registry(void)
{
    self.has_registry = true;
    lock_acquire(&registry.lock);
}

static void unlock_registry(void)
{
    lock_release(&registry.lock);
    self.has_registry = false;
}

static struct arena *least_used_arena(void)
{
    struct arena *best = arenas;
    for (struct arena *arena = arenas; arena != SPARE_ARENA; arena++) {
        best = arena->threads < best->threads ? arena : best;
    }
    return best;
}

/* For threads that need a cache when none can be mapped. They borrow it in turn, a call at a time,
 * since it is their frees that can end the shortage. */
static struct cache reserve;
static bool reserve_is_listed;

static struct cache *find_vacant(void)
{
    struct cache **link = &registry.caches;
    while (*link != NULL && ((*link)->arena != NULL || *link == &reserve)) {
        link = &(*link)->next;
    }
    if (*link == NULL) {
        *link = system_map(sizeof **link);
    }
    if (*link != NULL) {
        return *link;
    }
    if (!reserve_is_listed) {
        reserve_is_listed = true;
        *link = &reserve;
    }
    return reserve.arena == NULL ? &reserve : NULL;
}

static struct cache *take_cache(void)
{
    struct cache *cache = NULL;
    for (unsigned attempt = 0; cache == NULL && attempt < RESERVE_ATTEMPTS; attempt++) {
        if (attempt != 0) {
            system_pause(attempt);
        }
        lock_registry();
        cache = find_vacant();
        if (cache != NULL) {
            cache->arena = least_used_arena();
            cache->arena->threads++;
        }
        unlock_registry();
    }
    return cache;
}

static void vacate(struct cache *cache)
{
    cache->arena->threads--;
    cache->arena = NULL;
}

static void give_up_cache(void)
{
    lock_registry();
    vacate(self.cache);
    self.cache = NULL;
    self.borrowed = false;
    unlock_registry();
}

/* What still has to wait stays in the cache, for the next thread or for upkeep. */
static APART void leave_cache_behind(void)
{
    const struct request request = {.operation = PICKET_OP_DRAIN};
    struct findings findings;
    findings_begin(&findings, &request);
    quick_cache = NULL;
    self.ended = true;
    struct cache *cache = thread_enter(false);
    if (cache != NULL) {
        self.borrowed = true;
        cache_flush_ready(cache);
        thread_leave(cache);
    }
    verdict_end(&findings);
}

/* libc keeps the stack for another thread, and pointers left on it would hide leaks. */
static void on_thread_end(void)
{
    if (process_options.leaks != 0) {
        own_stack_wipe();
    }
    leave_cache_behind();
}

void threads_start(bool quick)
{
    registry.quick = quick;
    process_on_thread_end(on_thread_end);
}

static void find_cache(bool allocating)
{
    self.cache = take_cache();
    if (self.cache == NULL) {
        return;
    }
    self.borrowed = self.ended || self.cache == &reserve ||
                    (!allocating && ++self.borrowings <= BORROWINGS_MAX);
    if (!self.borrowed) {
        quick_cache = registry.quick ? self.cache : NULL;
        process_watch_this_thread(); /* which may allocate */
    }
}

static bool is_in_a_call(void)
{
    return self.cache != NULL && atomic_load_explicit(&self.cache->busy, memory_order_relaxed) != 0;
}

struct cache *thread_enter(bool allocating)
{
    if (UNLIKELY(self.cache == NULL) && !self.has_registry) {
        find_cache(allocating);
    }
    struct cache *cache = self.cache;
    while (cache != NULL && UNLIKELY(!latch_try(cache))) {
        if (is_in_a_call() || self.has_registry) {
            return NULL;
        }
        lock_registry(); /* whoever paused us holds it */
        unlock_registry();
    }
    return cache;
}

void thread_leave(struct cache *cache)
{
    latch_release(cache);
    if (UNLIKELY(self.borrowed) && !self.has_registry) {
        give_up_cache();
    }
}

static bool lock_registry_until(uint64_t deadline)
{
    if (deadline == FOREVER) {
        lock_registry();
        return true;
    }
    self.has_registry = true;
    while (!lock_acquire_or_give_up(&registry.lock)) {
        if (system_milliseconds() >= deadline) {
            self.has_registry = false;
            return false;
        }
    }
    return true;
}

static void set_others_paused(int paused)
{
    for (struct cache *cache = registry.caches; cache != NULL; cache = cache->next) {
        atomic_store(&cache->paused, cache != self.cache ? paused : 0);
    }
}

static bool others_leave_by(uint64_t deadline)
{
    for (struct cache *cache = registry.caches; cache != NULL; cache = cache->next) {
        for (unsigned attempt = 0; cache != self.cache && atomic_load(&cache->busy) != 0;
             attempt++) {
            if (system_milliseconds() >= deadline) {
                return false;
            }
            system_pause(attempt);
        }
    }
    return true;
}

static void start_others(void)
{
    if (--self.pauses == 0) {
        set_others_paused(0);
        unlock_registry();
    }
}

static bool stop_others(uint64_t deadline)
{
    if (self.pauses == 0 && (self.has_registry || !lock_registry_until(deadline))) {
        return false;
    }
    self.pauses++;
    set_others_paused(1);
    if (!others_leave_by(deadline)) {
        start_others();
        return false;
    }
    return true;
}

bool threads_pause(unsigned patience)
{
    if (is_in_a_call() || !stop_others(system_milliseconds() + patience)) {
        return false;
    }
    if (self.cache != NULL) {
        (void)latch_try(self.cache);
    }
    return true;
}

void threads_resume(void)
{
    if (self.cache != NULL) {
        latch_release(self.cache);
    }
    start_others();
}

struct cache *threads_caches(void)
{
    return registry.caches;
}

void threads_visit_held(slot_visitor *visit, void *context)
{
    for (const struct cache *cache = registry.caches; cache != NULL; cache = cache->next) {
        cache_visit(cache, visit, context);
    }
    for (const struct arena *arena = arenas; arena != SPARE_ARENA; arena++) {
        for (size_t i = 0; i < RING_GRANULES_MAX; i++) {
            queue_visit(&arena->returned[i], visit, context);
        }
    }
}

void threads_visit_others(void (*visit)(struct cache *cache, uint64_t now), uint64_t now)
{
    if (!lock_try(&registry.lock)) {
        return;
    }
    for (struct cache *cache = registry.caches; cache != NULL; cache = cache->next) {
        if (cache != self.cache) {
            atomic_store(&cache->paused, 1);
            if (atomic_load(&cache->busy) == 0) {
                visit(cache, now);
            }
            atomic_store(&cache->paused, 0);
        }
    }
    lock_release(&registry.lock);
}

/* A fork from a signal handler that interrupted the allocator can wait for nobody. */
void threads_before_fork(void)
{
    if (self.cache == NULL && !self.has_registry) {
        find_cache(true);
    }
    if (!is_in_a_call()) {
        (void)stop_others(FOREVER);
    }
}

void threads_after_fork(bool in_child)
{
    if (is_in_a_call() || self.pauses == 0) {
        return;
    }
    for (struct cache *cache = registry.caches; in_child && cache != NULL; cache = cache->next) {
        if (cache != self.cache && cache->arena != NULL) {
            latch_release(cache); /* its thread may have been about to find itself paused */
            vacate(cache);
        }
    }
    start_others();
}
