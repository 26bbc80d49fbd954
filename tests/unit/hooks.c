/* The lock, out-of-memory, owner and event hooks. */
#include "fixture.h"

static struct watch {
    bool locked;
    int locks, shortages, faults;
    size_t wanted;
    void *reserve;
    picket_event events[16];
    size_t event_count;
} watch;

static void lock(void *context)
{
    REQUIRE(context == &watch && !watch.locked);
    watch.locked = true;
    watch.locks++;
}

static void unlock(void *context)
{
    REQUIRE(context == &watch && watch.locked);
    watch.locked = false;
}

static void on_event(const picket_event *event, void *context)
{
    REQUIRE(context == &watch && watch.locked);
    watch.events[watch.event_count++ % COUNT_OF(watch.events)] = *event;
}

static void on_fault(const picket_fault *fault, void *context)
{
    REQUIRE(context == &watch && watch.locked && fault->kind != PICKET_FAULT_NONE);
    watch.faults++;
}

static picket_owner current_owner(void *context)
{
    REQUIRE(context == &watch && watch.locked);
    return caller;
}

static bool visit(const picket_block *block, void *context)
{
    REQUIRE(watch.locked);
    *(picket_owner *)context = block->owner;
    return false;
}

static bool give_up(picket_heap *short_heap, size_t region_size, void *context)
{
    REQUIRE(short_heap == heap && context == &watch && !watch.locked);
    watch.shortages++;
    watch.wanted = region_size;
    return false;
}

/* At an odd address, since the size that was asked for must do anywhere. */
static bool add_region(picket_heap *short_heap, size_t region_size, void *context)
{
    give_up(short_heap, region_size, context);
    return picket_heap_add_region(heap, arena + 4 * KIB + 1, region_size) == PICKET_OK;
}

static bool free_reserve(picket_heap *short_heap, size_t region_size, void *context)
{
    give_up(short_heap, region_size, context);
    picket_free(heap, watch.reserve);
    return watch.shortages == 1;
}

static void start_watched(bool (*out_of_memory)(picket_heap *, size_t, void *))
{
    memset(&watch, 0, sizeof watch);
    start_in(arena, 4 * KIB,
             (picket_config){.context = &watch,
                             .lock = lock,
                             .unlock = unlock,
                             .on_event = on_event,
                             .on_fault = on_fault,
                             .current_owner = current_owner,
                             .out_of_memory = out_of_memory});
}

#define EXPECT_ONE_LOCK(call)                                                                      \
    do {                                                                                           \
        watch.locks = 0;                                                                           \
        (void)(call);                                                                              \
        ck_assert(watch.locks == 1 && !watch.locked);                                              \
    } while (0)

TEST(every_call_takes_the_lock_once)
{
    picket_verify_cursor cursor = {0};
    picket_stats figures;
    picket_owner owner = 0;
    void *block = NULL;
    start_watched(NULL);
    EXPECT_ONE_LOCK(block = picket_malloc(heap, 1));
    EXPECT_ONE_LOCK(picket_calloc(heap, 1, 1));
    EXPECT_ONE_LOCK(picket_aligned_alloc(heap, 64, 1));
    EXPECT_ONE_LOCK(picket_malloc(heap, MIB));
    EXPECT_ONE_LOCK(block = picket_realloc(heap, block, 200));
    EXPECT_ONE_LOCK(picket_usable_size(heap, block));
    EXPECT_ONE_LOCK(picket_free(heap, block));
    EXPECT_ONE_LOCK(picket_free(heap, block));
    ck_assert_int_eq(watch.faults, 1);
    EXPECT_ONE_LOCK(picket_heap_drain(heap));
    EXPECT_ONE_LOCK(picket_heap_set_policy(heap, PICKET_NEXT_FIT));
    EXPECT_ONE_LOCK(picket_heap_add_region(heap, arena + HEAP_SIZE, KIB));
    EXPECT_ONE_LOCK(picket_heap_add_region(heap, arena + HEAP_SIZE, KIB));
    EXPECT_ONE_LOCK(picket_heap_verify(heap, NULL));
    EXPECT_ONE_LOCK(picket_heap_verify_step(heap, &cursor, 1, NULL));
    EXPECT_ONE_LOCK(picket_heap_walk(heap, visit, &owner, NULL));
    EXPECT_ONE_LOCK(picket_heap_stats(heap, &figures, NULL));
    EXPECT_ONE_LOCK(picket_heap_counters(heap, &figures.counters));
}

TEST(a_region_of_the_size_asked_for_serves_the_request)
{
    for (size_t size = 0; size < 200 * KIB; size += 1 + size / 8) {
        for (size_t alignment = 1; alignment <= 4 * KIB; alignment *= 64) {
            start_watched(add_region);
            take_the_rest();
            REQUIRE(picket_aligned_alloc(heap, alignment, size) != NULL);
            REQUIRE(watch.shortages == 1 && stats().counters.failed_calls == 0);
            REQUIRE(watch.wanted < (size + alignment) * 17 / 16 + KIB);
        }
    }
}

TEST(realloc_asks_for_memory_too)
{
    start_watched(add_region);
    uint8_t *block = picket_realloc(heap, take(100), 10 * KIB);
    ck_assert(block != NULL && is_filled(block, 100) && is_sound());
    ck_assert_int_eq(watch.events[1].operation, PICKET_OP_REALLOC);
}

TEST(the_hook_may_free_blocks_instead)
{
    start_watched(free_reserve);
    watch.reserve = take(100);
    take_the_rest();
    ck_assert_ptr_eq(picket_malloc(heap, 100), watch.reserve);
    ck_assert(is_sound());
}

TEST(a_hook_that_gives_up_fails_the_call)
{
    start_watched(give_up);
    ck_assert_ptr_eq(picket_malloc(heap, MIB), NULL);
    ck_assert_int_eq(watch.shortages, 1);
    ck_assert_uint_eq(stats().counters.failed_calls, 1);
}

TEST(the_hook_is_not_asked_for_what_no_region_could_hold)
{
    start_watched(give_up);
    ck_assert_ptr_eq(picket_malloc(heap, SIZE_MAX - 7), NULL);
    ck_assert_ptr_eq(picket_malloc(heap, PICKET_REGION_MAX_SIZE - KIB), NULL);
    ck_assert_ptr_eq(picket_aligned_alloc(heap, 3, 1), NULL);
    ck_assert_int_eq(watch.shortages, 0);
}

TEST(owner_bits_above_the_maximum_are_dropped)
{
    picket_owner owner = 0;
    start_watched(NULL);
    caller = UINT32_MAX;
    take(1);
    ck_assert(picket_heap_walk(heap, visit, &owner, NULL));
    ck_assert_uint_eq(owner, PICKET_OWNER_MAX);
}

TEST(each_finished_call_makes_one_event)
{
    start_watched(NULL);
    caller = 7;
    void *first = picket_malloc(heap, 10);
    void *second = picket_calloc(heap, 3, 4);
    void *aligned = picket_aligned_alloc(heap, 64, 5);
    void *moved = picket_realloc(heap, first, 300);
    (void)picket_realloc(heap, moved, MIB);
    (void)picket_calloc(heap, SIZE_MAX, 2);
    picket_free(heap, second);

    /* None of these is an event. */
    picket_free(heap, second);
    picket_free(heap, NULL);
    (void)picket_realloc(heap, second, 1);
    (void)picket_usable_size(heap, moved);

    (void)picket_realloc(heap, moved, 0);
    const picket_event expected[] = {
        {PICKET_OP_MALLOC, NULL, first, 10, 7},         {PICKET_OP_CALLOC, NULL, second, 12, 7},
        {PICKET_OP_ALIGNED_ALLOC, NULL, aligned, 5, 7}, {PICKET_OP_REALLOC, first, moved, 300, 7},
        {PICKET_OP_REALLOC, moved, NULL, MIB, 7},       {PICKET_OP_CALLOC, NULL, NULL, SIZE_MAX, 7},
        {PICKET_OP_FREE, second, NULL, 0, 7},           {PICKET_OP_REALLOC, moved, NULL, 0, 7},
    };
    ck_assert_uint_eq(watch.event_count, COUNT_OF(expected));
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        ck_assert_int_eq(watch.events[i].operation, expected[i].operation);
        ck_assert_ptr_eq(watch.events[i].old_block, expected[i].old_block);
        ck_assert_ptr_eq(watch.events[i].new_block, expected[i].new_block);
        ck_assert_uint_eq(watch.events[i].size, expected[i].size);
        ck_assert_uint_eq(watch.events[i].owner, expected[i].owner);
    }
}
