/* Who holds the memory, and how that has changed. */
#include "scene.h"

#include "malloc/inspect/census.h"
#include "malloc/inspect/holders.h"

#include <stdio.h>
#include <unistd.h>

static void *allocate_at(uintptr_t site, size_t size)
{
    return entry_allocate(size, 0, (const void *)site, BY_MALLOC);
}

static void assert_total(const char *words)
{
    char expected[200];
    snprintf(expected, sizeof expected, "process %d holds %s", getpid(), words);
    ck_assert_str_eq(reported.last_notice, expected);
}

TEST(the_sites_with_the_most_bytes_come_first)
{
    (void)allocate_at(1, 10);
    (void)allocate_at(2, 200);
    (void)allocate_at(3, 300);
    (void)allocate_at(2, 201);
    holders_report(2);
    assert_total("711 bytes in 4 blocks");
    assert_said("holder 1: 401 bytes in 2 blocks\n"
                "holder 2: 300 bytes in 1 block\n");
}

TEST(each_is_compared_with_the_time_before)
{
    (void)allocate_at(1, 100);
    (void)allocate_at(2, 200);
    (void)allocate_at(4, 400);
    void *goes = allocate_at(4, 40);
    (void)allocate_at(5, 500);
    holders_report(1);
    assert_said("holder 1: 500 bytes in 1 block\n");
    release(goes);
    (void)allocate_at(1, 7);
    (void)allocate_at(3, 300);
    holders_report(10);
    assert_total("1507 bytes in 6 blocks, up by 267 since last time");
    assert_said("holder 1: 500 bytes in 1 block, as last time\n"
                "holder 2: 400 bytes in 1 block, down by 40 since last time\n"
                "holder 3: 300 bytes in 1 block, up by 300 since last time\n"
                "holder 4: 200 bytes in 1 block, as last time\n"
                "holder 5: 107 bytes in 2 blocks, up by 7 since last time\n");
}

TEST(an_empty_heap_is_something_to_compare_with)
{
    holders_report(1);
    assert_total("0 bytes in 0 blocks");
    (void)allocate_at(1, 10);
    holders_report(1);
    assert_said("holder 1: 10 bytes in 1 block, up by 10 since last time\n");
}

TEST(a_holder_comes_with_its_stack)
{
    start_with("mode=debug");
    (void)allocate(SMALL);
    holders_report(0);
    ck_assert_uint_eq(reported.notices, 0);
    holders_report(1);
    ck_assert_uint_ne(said.origin.stack, 0);
}

TEST(listing_again_and_again_takes_no_more_memory)
{
    (void)allocate(LARGE);
    holders_report(1);
    const size_t before = own_mappings();
    holders_report(1);
    ck_assert_uint_eq(own_mappings(), before);
}

TEST(a_notice_says_why_there_is_no_list)
{
    (void)begin_call();
    holders_report(1);
    end_call();
    assert_said("the holders are not listed, because " OBSTACLE_BUSY "\n");
}

TEST(without_memory_there_is_no_list_rather_than_a_short_one)
{
    (void)allocate_at(1, 10);
    for (size_t allowed = 0; reported.notices == 0; allowed++) {
        refuse(MAP, allowed, ALL);
        holders_report(1);
        assert_said(reported.notices == 0 ? "the holders are not listed, because " OBSTACLE_MEMORY
                                            "\n"
                                          : "holder 1: 10 bytes in 1 block\n");
    }
}
