/* What a program can tell the search for leaks. */
#include "scene.h"

#include "malloc/inspect/leak_hints.h"
#include "malloc/inspect/leaks.h"
#include "platform/linux/own_memory.h"

#include <stdio.h>
#include <unistd.h>

int is_turned_off(void) __asm__("__lsan_is_turned_off");
const char *own_rules(void) __asm__("__lsan_default_suppressions");

static bool is_off;
static const char *rules;

int is_turned_off(void)
{
    return is_off;
}

const char *own_rules(void)
{
    return rules;
}

static void ignore_by_its_middle(const void *block)
{
    leak_hints_exempt((const char *)block + 20);
}

TEST_ROUNDS(an_ignored_block_is_no_leak_nor_what_it_leads_to, 2 * COUNT_OF(each_kind))
{
    start_with(round % 2 == 0 ? "" : "mode=debug");
    const disguised parent = lose(each_kind[round / 2]);
    const disguised child = lose(7);
    (void)lose(9);
    store_in(parent, child);
    hand_over(parent, ignore_by_its_middle);
    ck_assert_uint_eq(bytes_lost(), 9);
    ASSERT_SOUND();
}

TEST_ROUNDS(ignoring_what_is_no_live_block_changes_nothing, COUNT_OF(each_kind))
{
    const size_t size = each_kind[round];
    void *freed = allocate(size);
    void *damaged = overflowed(size);
    const picket_owner owner = block_at(damaged).owner;
    release(freed);
    leak_hints_exempt(freed);
    leak_hints_exempt(damaged);
    leak_hints_exempt(&round);
    flip(damaged, (ptrdiff_t)size);
    ck_assert_uint_eq(block_at(damaged).owner, owner);
    ck_assert_int_eq(block_at(freed).state, PICKET_BLOCK_QUARANTINED);
    ASSERT_SOUND();
}

TEST(a_hint_that_had_to_be_dropped_rules_out_the_search)
{
    const void *block = allocate(SMALL);
    (void)begin_call();
    leak_hints_exempt(block);
    end_call();
    ck_assert_int_eq(leaks_report(LEAKS_ON_DEMAND, NULL), LEAKS_UNKNOWN);
    ck_assert(has_said("have left blocks unaccounted for"));
}

TEST(disabling_nests)
{
    (void)lose(1);
    leak_hints_exempt_all(true);
    (void)lose(2);
    leak_hints_exempt_all(true);
    leak_hints_exempt_all(false);
    (void)lose(4);
    leak_hints_exempt_all(false);
    (void)lose(8);
    ck_assert_uint_eq(bytes_lost(), 1 + 8);
    ck_assert_uint_eq(reported.notices, 0);
}

TEST(enabling_once_too_often_is_ignored)
{
    leak_hints_exempt_all(false);
    ck_assert_ptr_nonnull(strstr(reported.last_notice, "__lsan_enable is ignored"));
    (void)lose(SMALL);
    ck_assert_uint_eq(bytes_lost(), SMALL);
}

/* Each holds a lost block, of 1, 2, 4 or 8 bytes. They are Picket's own, and so no roots as yet. */
static void **four_slots(void)
{
    void **slots = own_memory_map(PAGE);
    for (size_t i = 0; i < 4; i++) {
        store(&slots[i], lose((size_t)1 << i));
    }
    return slots;
}

TEST(each_whole_word_of_a_root_region_keeps_its_block)
{
    void **slots = four_slots();
    leak_hints_change_root(&slots[0], 2 * sizeof *slots - 1, true);
    leak_hints_change_root(&slots[2], 2 * sizeof *slots, true);
    ck_assert_uint_eq(bytes_lost(), 2);
    ASSERT_SILENT();
}

TEST(a_root_region_is_unregistered_by_its_start_and_size)
{
    void **slots = four_slots();
    leak_hints_change_root(&slots[0], 16, true);
    leak_hints_change_root(&slots[2], 8, true);
    leak_hints_change_root(&slots[3], 8, true);
    for (size_t i = 0; i < 2; i++) {
        leak_hints_change_root(&slots[i], 8, false);
        assert_said("the root region at %p could not be unregistered: it is not known, with that "
                    "size\n",
                    (void *)&slots[i]);
    }
    leak_hints_change_root(&slots[0], 16, false);
    leak_hints_change_root(&slots[3], 8, false);
    ck_assert_uint_eq(bytes_lost(), 1 + 2 + 8);
    ASSERT_SILENT();
}

TEST(a_root_region_that_cannot_be_noted_gets_a_notice)
{
    (void)begin_call();
    leak_hints_change_root(&round, 8, true);
    end_call();
    ck_assert(has_said("could not be registered"));
    refuse(MAP, 0, 1);
    leak_hints_change_root(&round, 8, true);
    ck_assert(has_said("could not be registered"));
}

TEST(a_program_may_turn_the_search_off)
{
    (void)lose(SMALL);
    is_off = true;
    ck_assert_uint_eq(bytes_lost(), 0);
}

TEST(the_programs_rules_are_sent_once_with_its_first_leak)
{
    char last[100];
    snprintf(last, sizeof last, "a rule of process %d: leak:second one", getpid());
    rules = "leak:first\r\n\n \t# a comment\n  leak:second one\n ";
    (void)bytes_lost();
    ck_assert_uint_eq(reported.notices, 0);
    (void)lose(SMALL);
    (void)bytes_lost();
    (void)bytes_lost();
    ck_assert_uint_eq(reported.notices, 2);
    ck_assert_str_eq(reported.last_notice, last);
}
