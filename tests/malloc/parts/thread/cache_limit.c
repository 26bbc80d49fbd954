/* Taking freed blocks back from the caches of threads. */
#include "others.h"

#include "malloc/thread/cache_limit.h"

#define BLOCK (64 * KIB)
#define LIMIT (16 * BLOCK)

/* As if the thread had just freed that many blocks. */
static struct thread_data *holding(struct thread_data *thread, size_t blocks)
{
    (void)begin_call();
    for (size_t i = 0; i < blocks; i++) {
        const struct request request = {.size = BLOCK - HEADER_SIZE};
        uint8_t *payload = arena_allocate(thread->cache.arena, &request, 1, true);
        struct block block;
        REQUIRE(host_validate(process_key(), pagemap_find(payload), payload, &block));
        REQUIRE(host_quarantine(process_key(), payload, block, false));
        REQUIRE(queue_push(&thread->cache.quarantine,
                           (struct freed_block){payload, 1, block_granules(block)}));
        count_allocation(thread, request.size);
        count_free(thread, request.size);
    }
    end_call();
    return thread;
}

static size_t blocks_of(const struct thread_data *thread)
{
    return thread_cache_held(&thread->cache) / BLOCK;
}

static void look(size_t limit)
{
    cache_limit_enforce(begin_call(), limit);
    end_call();
}

TEST(a_thread_loses_its_blocks_after_a_second_without_a_call)
{
    start_threaded("");
    struct thread_data *thread = holding(add_thread(), 2);
    look(SIZE_MAX);
    now_ms += 999;
    look(SIZE_MAX);
    ck_assert_uint_eq(blocks_of(thread), 2);
    (void)holding(thread, 1);
    now_ms += 1;
    look(SIZE_MAX);
    ck_assert_uint_eq(blocks_of(thread), 3);
    thread->announced = 1;
    now_ms += 1000;
    look(SIZE_MAX);
    ck_assert(blocks_of(thread) == 0 && thread->announced == 0);
    (void)forget_calls();
    look(SIZE_MAX);
    ck_assert_uint_eq(forget_calls(), 0);
}

TEST(a_thread_that_is_in_a_call_is_passed_by)
{
    start_threaded("");
    struct thread_data *thread = holding(add_thread(), 20);
    thread->busy = 1;
    look(LIMIT);
    thread->busy = 0;
    ck_assert(blocks_of(thread) == 20 && thread->stop_requested == 0);
}

static const struct sharing {
    size_t inactive[2], active[2], own;
    size_t inactive_after[2], active_after[2], own_after;
} sharings[] = {
    {{4, 4}, {4, 2}, 2, {4, 4}, {4, 2}, 2}, /* at the limit */
    {{5, 4}, {4, 2}, 2, {0, 4}, {4, 2}, 2}, /* down to three quarters of it */
    {{4, 4}, {4, 2}, 3, {0, 0}, {4, 2}, 3},
    {{0, 4}, {9, 5}, 2, {0, 0}, {9, 5}, 2},   /* the active ones are within it */
    {{0, 4}, {9, 3}, 5, {0, 0}, {4, 3}, 4},   /* they are not */
    {{2, 2}, {20, 0}, 0, {0, 0}, {12, 0}, 0}, /* one has all the shares */
};

TEST_ROUNDS(over_the_limit_inactive_threads_give_way_and_then_the_rest_share, COUNT_OF(sharings))
{
    const struct sharing *sharing = &sharings[round];
    start_threaded("");
    struct thread_data *inactive[] = {holding(add_thread(), sharing->inactive[0]),
                                      holding(add_thread(), sharing->inactive[1])};
    look(SIZE_MAX);
    struct thread_data *active[] = {holding(add_thread(), sharing->active[0]),
                                    holding(add_thread(), sharing->active[1])};
    active[0]->announced = active[1]->announced = 1;
    (void)holding(thread_own_data(), sharing->own);
    look(LIMIT);
    for (size_t i = 0; i < 2; i++) {
        ck_assert_uint_eq(blocks_of(inactive[i]), sharing->inactive_after[i]);
        ck_assert_uint_eq(blocks_of(active[i]), sharing->active_after[i]);
        ck_assert_uint_eq(active[i]->announced, sharing->active_after[i] == sharing->active[i]);
    }
    ck_assert_uint_eq(blocks_of(thread_own_data()), sharing->own_after);
}

TEST_ROUNDS(a_lone_thread_or_a_chosen_quarantine_has_no_limit, 2)
{
    if (round == 0) {
        start_with("");
    } else {
        start_threaded("quarantine=8M");
    }
    (void)holding(thread_own_data(), 20);
    look(LIMIT);
    ck_assert_uint_eq(blocks_of(thread_own_data()), 20);
}

/* ---- When to look ---- */

/* Whether that made it look at the others. */
static bool announce(struct thread_data *thread)
{
    static struct thread_data *witness;
    witness = witness != NULL ? witness : add_thread();
    witness->was_active = true;
    (void)begin_call();
    cache_limit_note_growth(thread);
    end_call();
    return !witness->was_active;
}

TEST(a_thread_announces_what_its_cache_could_hold_and_what_it_has_taken_in)
{
    start_threaded("");
    struct thread_data *own = thread_own_data();
    own->cache.bins_capacity = 100 * KIB;
    own->cache.bins_refilled = 28 * KIB - 1;
    ck_assert(!announce(own) && own->announced == 0);
    own->cache.bins_refilled++;
    ck_assert(!announce(own) && own->announced == 128 * KIB);
    (void)announce(holding(own, 1));
    ck_assert_uint_eq(own->announced, 128 * KIB + 256 * KIB + MIB + BLOCK);
    (void)announce(holding(own, 5));
    ck_assert_uint_eq(own->announced, 128 * KIB + 6 * BLOCK + MIB + 6 * BLOCK);
}

static bool grow_by(size_t bytes)
{
    thread_own_data()->cache.bins_capacity += bytes;
    return announce(thread_own_data());
}

TEST(each_4_mib_of_growth_cause_a_look)
{
    start_threaded("");
    ck_assert(!grow_by(2 * MIB) && grow_by(2 * MIB));
    ck_assert(!grow_by(2 * MIB) && !grow_by(2 * MIB - 1) && grow_by(128 * KIB));
}

TEST(a_look_that_could_not_be_made_is_made_by_the_next_call)
{
    start_threaded("");
    ck_assert(!grow_by(0) && registry_lock(0) && !grow_by(4 * MIB));
    registry_unlock();
    ck_assert(grow_by(0) && !grow_by(0));
}

static bool has_returned;

static void *grow_and_allocate(void *bytes)
{
    (void)allocate(2000);
    thread_own_data()->cache.bins_capacity = (uintptr_t)bytes;
    ATOMIC_STORE(&has_returned, true, SEQ_CST);
    AWAIT(!ATOMIC_LOAD(&has_returned, SEQ_CST));
    (void)allocate(2000);
    ATOMIC_STORE(&has_returned, true, SEQ_CST);
    return NULL;
}

TEST_ROUNDS(a_thread_waits_rather_than_let_8_mib_grow_while_no_look_can_be_made, 2)
{
    pthread_t thread;
    start_threaded("");
    REQUIRE(pthread_create(&thread, NULL, grow_and_allocate, (void *)(8 * MIB - 1 + round)) == 0);
    AWAIT(ATOMIC_LOAD(&has_returned, SEQ_CST));
    REQUIRE(registry_lock(NO_DEADLINE));
    ATOMIC_STORE(&has_returned, false, SEQ_CST);
    AWAIT(ATOMIC_LOAD(&has_returned, SEQ_CST) || thread_others_are_waiting());
    ck_assert(ATOMIC_LOAD(&has_returned, SEQ_CST) == (round == 0));
    registry_unlock();
    pthread_join(thread, NULL);
}
