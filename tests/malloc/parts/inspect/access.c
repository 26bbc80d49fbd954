/* Judging an access, and finding the block at an address. */
#include "scene.h"

#include "malloc/inspect/access.h"
#include "malloc/inspect/verify.h"

__attribute__((noinline)) static bool is_allowed(struct checked_access access)
{
    return access_refuse(&access, CALLER);
}

static struct checked_access memset_of(const void *address, size_t size)
{
    return (struct checked_access){"memset", address, size, .is_write = true};
}

static struct checked_access memchr_of(const void *address, size_t size)
{
    return (struct checked_access){"memchr", address, size, .is_write = false};
}

static struct checked_access strlen_of(const void *address, size_t size)
{
    return (struct checked_access){"strlen", address, size, .is_at_least = true};
}

TEST_ROUNDS(an_access_within_a_block_is_allowed, COUNT_OF(each_kind))
{
    const size_t size = each_kind[round];
    const char *block = allocate(size);
    ck_assert_uint_eq(access_room(block + 1), size - 1);
    ck_assert(picket_process_check_access(block, size, true));
    ck_assert(is_allowed(memset_of(block, size)) && is_allowed(strlen_of(block, size)));
    ck_assert_uint_eq(large_access_opened(), 0);
}

TEST(an_access_outside_the_heap_is_allowed)
{
    ck_assert_uint_eq(access_room(&round), SIZE_MAX);
    ck_assert(is_allowed(memset_of(&round, 100)) && is_allowed(strlen_of(&round, 100)));
}

TEST_ROUNDS(a_refusal_says_what_was_asked_for, COUNT_OF(each_kind))
{
    const size_t size = each_kind[round];
    start_with("on_fault=continue");
    const char *block = allocate(size);
    ck_assert(!is_allowed(memset_of(block + 1, size)));
    const struct finding *finding = only_finding(PICKET_FAULT_OVERFLOW);
    ck_assert(finding->fault.block == block && finding->fault.offset == (ptrdiff_t)size);
    ck_assert(finding->access.address == block + 1 && finding->access.size == size);
    ck_assert_str_eq(finding->noticed_by, "memset");
}

TEST(an_overlap_names_both_sides)
{
    char bytes[8] = "";
    const struct checked_access source = {.function = "memcpy", .address = bytes, .size = 4};
    ASSERT_ABORTS(access_report_overlap(&source, bytes + 2, NULL));
    const struct finding *finding = only_finding(PICKET_FAULT_OVERLAP);
    ck_assert(finding->access.address == bytes && finding->fault.pointer == bytes + 2);
}

TEST(a_mistake_is_reported_once_for_each_kind_and_site)
{
    start_with("on_fault=continue");
    const void *block = allocate(SMALL);
    const void *other = allocate(SMALL);
    const struct checked_access accesses[] = {memset_of(block, 100), memchr_of(block, 100),
                                              memset_of(other, 100)};
    for (volatile size_t i = 0; i < 5 * COUNT_OF(accesses); i++) {
        REQUIRE(!is_allowed(accesses[i / 5]));
    }
    ck_assert_uint_eq(reported.count, COUNT_OF(accesses));
}

TEST_ROUNDS(only_the_damage_of_a_write_that_libc_went_on_with_is_no_news, 3)
{
    start_with("on_fault=continue");
    void *block = allocate(SMALL);
    const struct checked_access query = {.address = block, .size = 100, .is_write = true};
    const struct checked_access accesses[] = {memset_of(block, 100), memchr_of(block, 100), query};
    ck_assert(!is_allowed(accesses[round]));
    flip(block, (ptrdiff_t)SMALL);
    release(block);
    ck_assert_uint_eq(reported.count, round == 0 ? 1 : 2);
}

TEST(a_freed_large_block_is_opened_for_libc_but_not_for_a_question)
{
    start_with("on_fault=continue");
    void *block = allocate(LARGE);
    release(block);
    ck_assert(!picket_process_check_access(block, 1, false) && !is_readable(block));
    ck_assert(!is_allowed(memchr_of(block, 1)) && is_readable(block));
}

TEST(the_guard_is_opened_for_a_string_whose_end_is_not_known)
{
    start_with("on_fault=continue");
    const char *block = allocate(LARGE);
    const struct mapping mapping = large_table_find_covering(block)->mapping;
    ck_assert(!is_allowed(memchr_of(block, LARGE + 1)));
    ck_assert(!is_readable(mapping.start + mapping.length));
    ck_assert(!is_allowed(strlen_of(block, LARGE + 1)));
    ck_assert(is_readable(mapping.start + mapping.length));
}

static void assert_nothing_is_known_of(const char *block)
{
    ck_assert(picket_process_check_access(block, 100, true));
    ck_assert(!picket_process_find(block, &(picket_block){0}));
}

TEST(nothing_is_judged_from_inside_the_allocator)
{
    const char *block = allocate(SMALL);
    const struct checked_access source = memchr_of(block, 4);
    (void)begin_call();
    assert_nothing_is_known_of(block);
    access_report_overlap(&source, block + 2, NULL);
    end_call();
    REQUIRE(registry_lock(NO_DEADLINE));
    assert_nothing_is_known_of(block);
    registry_unlock();
}

TEST(nothing_is_judged_in_an_arena_that_stays_locked)
{
    const char *block = allocate_apart(SMALL);
    lose_spare_arena();
    assert_nothing_is_known_of(block);
}

TEST_ROUNDS(a_block_is_found_in_each_state, COUNT_OF(each_kind))
{
    const size_t size = each_kind[round];
    char *block = overflowed(size);
    ck_assert_int_eq(block_at(block).state, PICKET_BLOCK_DAMAGED);
    flip(block, (ptrdiff_t)size);
    const picket_block live = block_at(block + size - 1);
    ck_assert(live.address == block && live.size == size && live.state == PICKET_BLOCK_LIVE);
    release(block);
    ck_assert_int_eq(block_at(block).state, PICKET_BLOCK_QUARANTINED);
    ck_assert(!picket_process_find(&round, &(picket_block){0}));
}
