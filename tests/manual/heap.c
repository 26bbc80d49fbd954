/* Each piece of C in docs/heap.md does what the page says. */
#include "support/suite.h"

#define main first_program
#include "heap_md.inc"
#undef main

static picket_heap *start(const picket_config *config, size_t size)
{
    static unsigned char memory[1 << 20];
    picket_heap *heap = NULL;
    ck_assert_int_eq(picket_heap_init(&heap, memory, size, config), PICKET_OK);
    return heap;
}

static size_t in_use(picket_heap *heap)
{
    picket_counters counters;
    ck_assert(picket_heap_counters(heap, &counters));
    return counters.in_use;
}

/* Stands for a stray write, which an annotated heap would otherwise let ASan stop. */
__attribute__((no_sanitize("address"))) static void spoil(volatile char *byte)
{
    *byte = 0;
}

TEST(the_first_program_succeeds)
{
    ck_assert_int_eq(first_program(), 0);
}

TEST(the_reserve_is_added_once)
{
    picket_heap *heap = start(&growing, 4096);
    ck_assert_ptr_nonnull(picket_malloc(heap, 40000));
    ck_assert_ptr_null(picket_malloc(heap, 40000));
}

static bool find_mutex_held(const picket_block *block, void *held)
{
    (void)block;
    *(bool *)held = pthread_mutex_trylock(&mutex) != 0;
    return false;
}

TEST(the_mutex_is_held_during_a_call_only)
{
    bool held = false;
    picket_heap_walk(start(&shared, 4096), find_mutex_held, &held, NULL);
    ck_assert(held);
    ck_assert_int_eq(pthread_mutex_trylock(&mutex), 0);
}

TEST(a_forgiving_heap_logs_and_goes_on)
{
    char text[PICKET_REPORT_MAX] = "";
    FILE *log = fmemopen(text, sizeof text, "w");
    const picket_config config = forgiving(log);
    picket_heap *heap = start(&config, 8192);
    void *block = picket_malloc(heap, 5);
    picket_free(heap, block);
    ck_assert_ptr_nonnull(picket_malloc(heap, 5));
    picket_free(heap, block);
    fclose(log);
    ck_assert_ptr_nonnull(strstr(text, "picket: double free"));
}

TEST(checking_a_little_at_a_time_finds_an_overflow)
{
    picket_heap *heap = start(NULL, 65536);
    picket_fault fault;
    char *block = NULL;
    for (int i = 0; i < 1000; i++) {
        block = picket_malloc(heap, 5);
        REQUIRE(check_a_little(heap, &fault));
    }
    spoil(block + 5);
    for (int calls = 0; check_a_little(heap, &fault); calls++) {
        REQUIRE(calls < 1000);
    }
    ck_assert(fault.kind == PICKET_FAULT_OVERFLOW && fault.block == block);
}

static picket_owner read_owner(void *owner)
{
    return *(picket_owner *)owner;
}

TEST(the_walk_adds_up_what_an_owner_holds)
{
    picket_owner owner = 1;
    picket_heap *heap =
        start(&(picket_config){.current_owner = read_owner, .context = &owner}, 4096);
    picket_malloc(heap, 100);
    owner = 2;
    picket_malloc(heap, 20);
    picket_malloc(heap, 3);
    ck_assert_uint_eq(bytes_held_by(heap, 2), 23);
}

TEST(lua_lives_on_the_heap)
{
    picket_heap *heap = start(NULL, 1 << 20);
    lua_State *lua = start_lua(heap);
    ck_assert_uint_gt(in_use(heap), 0);
    lua_close(lua);
    ck_assert_uint_eq(in_use(heap), 0);
}

TEST(sqlite_lives_on_the_heap)
{
    picket_heap *heap = start(NULL, 1 << 20);
    sqlite3 *database = NULL;
    ck_assert_int_eq(configure_sqlite(heap), SQLITE_OK);
    ck_assert_int_eq(sqlite3_open(":memory:", &database), SQLITE_OK);
    ck_assert_uint_gt(in_use(heap), 0);
    sqlite3_close(database);
}
