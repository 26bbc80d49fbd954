/* Freed blocks on their way back to their arenas, and the spare arena's lock. */
#include "fixture.h"

#include "malloc/arena/remote_free.h"
#include "malloc/base/site.h"

#include <signal.h>

#define SIZE (KIB - HEADER_SIZE)

static struct freed_block freed_in(struct arena *arena, size_t size)
{
    struct block block;
    uint8_t *payload = arena_allocate(arena, &(struct request){.size = size}, 1, true);
    REQUIRE(host_validate(process_key(), pagemap_find(payload), payload, &block));
    REQUIRE(host_quarantine(process_key(), payload, block, false));
    if (arena == SPARE_ARENA) {
        arena->served = (struct served){0};
    }
    return (struct freed_block){payload, 1, block_granules(block)};
}

static void send(const struct arena *sender, const struct freed_block *blocks, size_t count)
{
    struct batch batch = {.sender = sender};
    for (size_t i = 0; i < count; i++) {
        batch_add(&batch, blocks[i]);
    }
    batch_end(&batch);
}

TEST(a_batch_may_go_back_and_forth_between_pools_and_arenas)
{
    start_with("");
    (void)begin_call();
    const struct freed_block blocks[] = {
        freed_in(&arenas[0], 3 * MIB), freed_in(&arenas[0], 3 * MIB), freed_in(&arenas[0], SIZE),
        freed_in(&arenas[1], SIZE),    freed_in(SPARE_ARENA, SIZE),   freed_in(&arenas[0], SIZE)};
    send(NULL, blocks, COUNT_OF(blocks));
    end_call();
    ck_assert(usage_now().pool_occupied == 0 && SPARE_ARENA->occupied == 0);
    ASSERT_SOUND();
}

TEST(an_arena_queues_64_kib_of_each_size_from_others_and_merges_the_rest)
{
    struct freed_block blocks[70];
    start_with("");
    (void)begin_call();
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        blocks[i] = freed_in(&arenas[0], i < 2 ? i * SMALL_MAX : SIZE);
    }
    send(&arenas[1], blocks, COUNT_OF(blocks));
    end_call();
    ck_assert_uint_eq(arenas[0].occupied, GRANULE + SMALL_MAX + HEADER_SIZE + 64 * KIB);
    ck_assert_uint_eq(usage_now().held_blocks, 2 + 64);
    (void)begin_call();
    REQUIRE(arena_lock(&arenas[0]));
    remote_free_merge_all(&arenas[0]);
    arena_unlock(&arenas[0]);
    end_call();
    ck_assert(usage_now().pool_occupied == 0 && usage_now().held_blocks == 0);
    ck_assert_int_eq(block_at(blocks[1].payload).state, PICKET_BLOCK_FREE);
}

TEST(no_block_is_queued_in_the_senders_own_arena_or_in_the_spare_or_without_a_slot)
{
    start_with("");
    (void)begin_call();
    const struct freed_block blocks[] = {freed_in(&arenas[0], SIZE), freed_in(SPARE_ARENA, SIZE),
                                         freed_in(&arenas[1], SIZE)};
    send(&arenas[0], blocks, 2);
    refuse(MAP, 0, 1);
    send(&arenas[0], &blocks[2], 1);
    end_call();
    ck_assert(usage_now().pool_occupied == 0 && SPARE_ARENA->occupied == 0);
}

TEST(a_slot_that_was_written_over_is_passed_by)
{
    start_with("");
    (void)begin_call();
    const struct freed_block blocks[] = {{(uint8_t *)"stray", 0, 1}, freed_in(&arenas[0], SIZE)};
    send(NULL, blocks, COUNT_OF(blocks));
    end_call();
    ck_assert_uint_eq(usage_now().pool_occupied, 0);
}

static bool is_blocked(int number)
{
    sigset_t mask;
    REQUIRE(sigprocmask(SIG_BLOCK, NULL, &mask) == 0);
    return sigismember(&mask, number) != 0;
}

TEST(signals_wait_while_the_spare_arena_is_locked)
{
    start_with("");
    system_restore_signals(UINT64_C(1) << (SIGUSR2 - 1));
    ck_assert(arena_lock(SPARE_ARENA) && is_blocked(SIGUSR1));
    arena_unlock(SPARE_ARENA);
    ck_assert(!is_blocked(SIGUSR1) && is_blocked(SIGUSR2) && !arena_lock_has_failed());
}

static void count_pool(struct pool *pool, void *count)
{
    (void)pool;
    ++*(size_t *)count;
}

TEST(nothing_touches_a_spare_arena_whose_lock_cannot_be_had)
{
    size_t pools = 0;
    start_with("");
    system_restore_signals(0);
    (void)begin_call();
    arena_prepare(&arenas[0]);
    const struct freed_block freed = freed_in(SPARE_ARENA, SIZE);
    struct pool *pool = SPARE_ARENA->pools;
    const struct request request = {.pointer = freed.payload, .size = 1};
    SPARE_ARENA->lock.state = LOCK_HELD;
    ck_assert_ptr_null(arena_allocate(SPARE_ARENA, &request, 0, true));
    ck_assert(!arena_resize(pool, &request, 0, false));
    ck_assert(!arena_diagnose(pool, freed.payload, &(struct block){0}));
    ck_assert(!arena_repair(pool, &(picket_fault){.block = freed.payload}));
    ck_assert(!arena_visit_pools(count_pool, &pools) && pools == 1);
    batch_merge_one(freed);
    end_call();
    ck_assert(SPARE_ARENA->occupied == KIB && arena_lock_has_failed() && !is_blocked(SIGUSR1));
    SPARE_ARENA->lock.state = LOCK_OPEN;
}

TEST(a_child_gives_up_an_arena_only_if_a_thread_was_in_it)
{
    start_with("");
    (void)begin_call();
    const picket_heap *heap = pool_of(pagemap_find(freed_in(SPARE_ARENA, SIZE).payload))->heap;
    ck_assert(!arena_abandon_if_locked(SPARE_ARENA) && !host_is_broken(heap));
    SPARE_ARENA->lock.state = LOCK_HELD;
    ck_assert(arena_abandon_if_locked(SPARE_ARENA) && host_is_broken(heap));
    ck_assert(SPARE_ARENA->pools == NULL && SPARE_ARENA->lock.state == LOCK_OPEN);
    end_call();
}
