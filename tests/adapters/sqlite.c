#include "unit/fixture.h"

#include <picket/sqlite.h>

#include <limits.h>

static void start_sqlite(int keeps_statistics)
{
    start_in(arena, ARENA_SIZE, (picket_config){0});
    sqlite3_mem_methods methods = picket_sqlite_methods(heap);
    ck_assert_int_eq(sqlite3_config(SQLITE_CONFIG_MALLOC, &methods), SQLITE_OK);
    ck_assert_int_eq(sqlite3_config(SQLITE_CONFIG_MEMSTATUS, keeps_statistics), SQLITE_OK);
}

TEST_ROUNDS(sizes_are_rounded_up_to_8, 2)
{
    start_sqlite(round);
    void *block = sqlite3_malloc(1);
    ck_assert_uint_eq(sqlite3_msize(block), 8);
    block = sqlite3_realloc(block, 17);
    ck_assert_uint_eq(picket_usable_size(heap, block), 24);
    ck_assert_int_eq(picket_sqlite_methods(heap).xRoundup(INT_MAX), 0);
    sqlite3_free(block);
    sqlite3_shutdown();
    EXPECT_LAYOUT("F");
}

TEST_ROUNDS(a_full_heap_is_an_error_that_sqlite_survives, 2)
{
    sqlite3 *database = NULL;
    start_sqlite(round);
    ck_assert_int_eq(sqlite3_open(":memory:", &database), SQLITE_OK);
    ck_assert_int_eq(sqlite3_exec(database, "SELECT randomblob(1e6)", NULL, NULL, NULL),
                     SQLITE_NOMEM);
    ck_assert_int_eq(sqlite3_exec(database, "CREATE TABLE t(x)", NULL, NULL, NULL), SQLITE_OK);
    sqlite3_close(database);
    sqlite3_shutdown();
    EXPECT_LAYOUT("F");
}

TEST(a_null_heap_is_refused)
{
    sqlite3_mem_methods methods = picket_sqlite_methods(NULL);
    ck_assert_int_eq(sqlite3_config(SQLITE_CONFIG_MALLOC, &methods), SQLITE_OK);
    ck_assert_int_eq(sqlite3_initialize(), SQLITE_MISUSE);
}
