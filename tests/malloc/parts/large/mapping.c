/* Mapping, guarding and closing the pages of a block. */
#include "costly.h"

#include <sys/mman.h>

static struct mapping created(size_t length)
{
    struct mapping mapping;
    REQUIRE(mapping_create(&mapping, (struct layout){.length = length}));
    (void)forget_calls();
    return mapping;
}

TEST_ROUNDS(a_mapping_has_its_pages_between_two_guards, 2)
{
    start_with(round == 0 ? "" : "guard_method=markers");
    struct mapping mapping = created(3 * PAGE);
    const uint8_t *base = mapping.base;
    ck_assert(mapping.start == base + GUARD && mapping.extent == 3 * PAGE + 2 * GUARD);
    ck_assert(is_guarded(&mapping));
    ck_assert_uint_eq(costly_left(), COSTLY_MAX - (round == 0 || !kernel_has_markers()));
    mapping_destroy(&mapping);
    ck_assert(!is_mapped(base) && !is_mapped(base + 6 * PAGE) && mapping.extent == 0);
    ck_assert_uint_eq(costly_left(), COSTLY_MAX);
}

TEST(an_aligned_mapping_has_closed_padding)
{
    start_with("");
    for (size_t alignment = PAGE; alignment <= MIB; alignment *= 2) {
        struct mapping mapping;
        const size_t offset = alignment > PAGE ? PAGE : 64;
        REQUIRE(mapping_create(&mapping, (struct layout){2 * PAGE, alignment, offset}));
        REQUIRE((uintptr_t)(mapping.start + (offset & ~(PAGE - 1))) % alignment == 0);
        REQUIRE(mapping.extent == PAGE + 2 * GUARD + alignment && is_guarded(&mapping));
        REQUIRE(!is_readable(mapping.base) && !is_readable(mapping.base + mapping.extent - 1));
        REQUIRE(calls[MAP].last_start + calls[MAP].last_size == mapping.base + mapping.extent);
    }
}

TEST_ROUNDS(guards_are_protected_pages_until_there_are_many, 2)
{
    const size_t length = 64 * KIB + (size_t)round * PAGE;
    start_with("");
    add_costly(round == 0 ? 1023 : 4095);
    ck_assert_int_eq(created(length).guards, BARRIER_PROTECTION);
    ck_assert_int_eq(created(length).guards,
                     kernel_has_markers() ? BARRIER_MARKERS : BARRIER_PROTECTION);
}

TEST_ROUNDS(markers_stay_out_of_other_mappings_unless_the_block_is_long, 4)
{
    struct mapping mapping;
    start_with(round == 2 ? "" : round == 3 ? "guard_method=auto" : "guard_method=markers");
    if (round == 3) {
        vma_limit = 0;
        mapping_learn_limit();
    }
    refuse(MAP, 0, 1);
    const size_t length = 2 * MIB - 2 * GUARD + (round == 1 ? PAGE : 0);
    ck_assert(!mapping_create(&mapping, (struct layout){.length = length}));
    ck_assert(((last_map_flags & MAP_NORESERVE) != 0) == (round == 0 || round == 3));
}

TEST_ROUNDS(protection_stands_in_for_markers_once_those_are_refused, 2)
{
    start_with("guard_method=markers");
    refuse(MARK, (size_t)round, ALL);
    struct mapping mapping = created(PAGE);
    ck_assert(mapping.guards == BARRIER_PROTECTION && is_guarded(&mapping));
    ck_assert(mapping_create(&mapping, (struct layout){.length = PAGE}));
    ck_assert(calls[MARK].count == 0 && mapping_guard_limit() == COSTLY_MAX);
}

TEST_ROUNDS(markers_stand_in_for_protection_if_they_may, 4)
{
    start_with(round < 2 ? "" : "guard_method=mprotect");
    refuse(MAP, 1 + (size_t)round % 2, 1);
    ck_assert_int_eq(created(PAGE).guards,
                     round < 2 && kernel_has_markers() ? BARRIER_MARKERS : BARRIER_NONE);
}

TEST(without_markers_the_guards_end_with_the_costly_mappings)
{
    start_with("guard_method=mprotect");
    add_costly(COSTLY_MAX - 1);
    ck_assert(mapping_can_guard() && created(PAGE).guards == BARRIER_PROTECTION);
    ck_assert(!mapping_can_guard() && created(PAGE).guards == BARRIER_NONE);
}

TEST(with_markers_they_have_no_limit)
{
    start_with("");
    add_costly(COSTLY_MAX);
    ck_assert(mapping_can_guard() && mapping_guard_limit() == SIZE_MAX);
}

TEST(costly_mappings_may_be_an_eighth_of_a_low_limit_on_vmas)
{
    static const size_t limits[][2] = {{800, 100}, {65529, 8191}, {65530, 8192}, {1000000, 8192}};
    start_with("");
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        vma_limit = limits[i][0];
        mapping_learn_limit();
        ck_assert_uint_eq(costly_left(), limits[i][1]);
    }
}

TEST(a_mapping_counts_as_costly_once)
{
    struct mapping mapping = {0};
    start_with("");
    mapping_make_costly(&mapping);
    mapping_make_costly(&mapping);
    ck_assert_uint_eq(costly_left(), COSTLY_MAX - 1);
}

/* ---- Addresses to move pages to ---- */

static const struct reuse {
    size_t pages; /* wanted of a closed mapping of 12, with 4 of guards */
    enum barrier guards, closed;
    bool is_reused;
} reuses[] = {{12, BARRIER_PROTECTION, BARRIER_PROTECTION, true},
              {13, BARRIER_PROTECTION, BARRIER_PROTECTION, false},
              {4, BARRIER_PROTECTION, BARRIER_PROTECTION, true},
              {3, BARRIER_PROTECTION, BARRIER_PROTECTION, false},
              {12, BARRIER_MARKERS, BARRIER_PROTECTION, false},
              {12, BARRIER_PROTECTION, BARRIER_NONE, false}};

TEST_ROUNDS(closed_addresses_serve_again_if_they_are_at_most_twice_too_many, COUNT_OF(reuses))
{
    const struct reuse *reuse = &reuses[round];
    start_with("");
    struct mapping mapping = created(12 * PAGE);
    mapping_close(&mapping);
    mapping.guards = reuse->guards;
    mapping.closed = reuse->closed;
    (void)forget_calls();
    ck_assert(mapping_reserve(&mapping, (struct layout){.length = reuse->pages * PAGE}));
    ck_assert_uint_eq(forget_calls(), reuse->is_reused ? 0 : 2);
    ck_assert(mapping.length == reuse->pages * PAGE && mapping.start == mapping.base + GUARD);
    ck_assert(mapping.guards == BARRIER_PROTECTION && mapping.closed == BARRIER_PROTECTION);
    ck_assert(!is_readable(mapping.start) && costly_left() == COSTLY_MAX - 1);
}

TEST(a_reservation_that_fails_leaves_nothing)
{
    struct mapping mapping = {0};
    start_with("");
    refuse(MAP, 0, 1);
    ck_assert(!mapping_reserve(&mapping, (struct layout){.length = PAGE}) && mapping.extent == 0);
}

TEST(the_guards_can_go_without_the_pages_between)
{
    start_with("");
    struct mapping mapping = created(PAGE);
    const uint8_t *start = mapping.start;
    mapping_destroy_guards(&mapping);
    ck_assert(!is_mapped(start - 1) && is_mapped(start) && !is_mapped(start + PAGE));
    ck_assert(calls[UNMAP].bytes == 2 * GUARD && costly_left() == COSTLY_MAX);
}

/* ---- Spare pages ---- */

TEST(the_back_guard_moves_with_the_length)
{
    static const size_t lengths[] = {9, 4, 4, 6, 10};
    static const size_t protections[] = {1, 1, 1, 2, 1};
    start_with("");
    struct mapping mapping = created(10 * PAGE);
    for (size_t i = 0; i < COUNT_OF(lengths); i++) {
        REQUIRE(mapping_set_length(&mapping, lengths[i] * PAGE));
        REQUIRE(mapping.length == lengths[i] * PAGE && mapping.spare == (10 - lengths[i]) * PAGE);
        REQUIRE(is_guarded(&mapping) && forget_calls() == protections[i]);
    }
}

TEST_ROUNDS(a_guard_that_cannot_move_stays, 2)
{
    start_with("");
    struct mapping mapping = created(10 * PAGE);
    REQUIRE(mapping_set_length(&mapping, PAGE));
    refuse(PROTECT, (size_t)round, 1);
    ck_assert(!mapping_set_length(&mapping, 5 * PAGE));
    ck_assert(mapping.length == PAGE && is_guarded(&mapping));
}

TEST(spare_pages_are_cut_off_behind_the_guard)
{
    start_with("");
    struct mapping mapping = created(10 * PAGE);
    REQUIRE(mapping_set_length(&mapping, 3 * PAGE));
    const struct mapping cut = mapping_cut_spare(&mapping);
    ck_assert(mapping.extent == 3 * PAGE + 2 * GUARD && mapping.spare == 0);
    ck_assert(cut.base == mapping.base + mapping.extent && cut.extent == 7 * PAGE);
}

/* ---- Closing and opening ---- */

static const struct closing {
    const char *options;
    size_t length;
    size_t refused_marks, refused_maps;
    enum barrier closed;
} closings[] = {{"", PAGE, 0, 0, BARRIER_PROTECTION},
                {"", PAGE, 0, 1, BARRIER_NONE},
                {"guard_method=markers", 2 * MIB, 0, 0, BARRIER_MARKERS},
                {"guard_method=markers", 2 * MIB + PAGE, 0, 0, BARRIER_PROTECTION},
                {"guard_method=markers", PAGE, 1, 0, BARRIER_PROTECTION}};

TEST_ROUNDS(closed_pages_are_given_back_and_reopen_as_zeros, COUNT_OF(closings))
{
    const struct closing *closing = &closings[round];
    start_with(closing->options);
    struct mapping mapping = created(closing->length);
    uint8_t *last = mapping.start + mapping.length - 1;
    *last = 1;
    refuse(MARK, 0, closing->refused_marks);
    refuse(MAP, 0, closing->refused_maps);
    mapping_close(&mapping);
    ck_assert(mapping.closed == closing->closed || !kernel_has_markers());
    ck_assert_uint_eq(resident_bytes(last, 1), 0);
    ck_assert(is_readable(last) == (closing->closed == BARRIER_NONE));
    if (closing->closed == BARRIER_NONE) {
        *last = 1;
    }
    ck_assert(mapping_reopen(&mapping) && mapping.closed == BARRIER_NONE);
    ck_assert(is_guarded(&mapping) && *last == 0);
}

TEST(spare_pages_are_closed_with_the_rest)
{
    start_with("");
    struct mapping mapping = created(10 * PAGE);
    REQUIRE(mapping_set_length(&mapping, PAGE));
    mapping_close(&mapping);
    ck_assert(calls[MAP].last_size == 10 * PAGE && mapping.spare == 0);
}

TEST(only_a_mapping_that_costs_no_vmas_may_be_cached)
{
    start_with("guard_method=mprotect");
    struct mapping costly = created(PAGE);
    add_costly(COSTLY_MAX);
    struct mapping plain = created(PAGE);
    mapping_close(&costly);
    mapping_close(&plain);
    ck_assert(!mapping_make_cacheable(&costly));
    refuse(PROTECT, 0, 1);
    ck_assert(!mapping_make_cacheable(&plain) && plain.closed == BARRIER_PROTECTION);
    ck_assert(mapping_make_cacheable(&plain) && is_readable(plain.start));
    plain.closed = BARRIER_MARKERS;
    ck_assert(mapping_make_cacheable(&plain) && plain.closed == BARRIER_MARKERS);
}

TEST_ROUNDS(a_mapping_that_is_opened_for_good_keeps_the_outer_page_of_each_guard, 2)
{
    start_with("");
    struct mapping mapping = created(10 * PAGE);
    memset(mapping.start, 1, 10 * PAGE);
    REQUIRE(mapping_set_length(&mapping, PAGE));
    if (round == 1) {
        mapping_close(&mapping);
    }
    ck_assert(mapping_open_for_good(&mapping));
    ck_assert(is_filled(mapping.start - PAGE, PAGE, 0) && is_filled(mapping.start + PAGE, PAGE, 0));
    ck_assert_uint_eq(*mapping.start, round == 0);
    ck_assert(!is_readable(mapping.start - GUARD) && !is_readable(mapping.start + 2 * PAGE));
}

TEST_ROUNDS(opening_fails_if_any_part_stays_closed, 3)
{
    start_with("");
    struct mapping mapping = created(PAGE);
    mapping_close(&mapping);
    refuse(PROTECT, (size_t)round, 1);
    ck_assert(!mapping_open_for_good(&mapping));
}

TEST(a_mapping_without_guards_needs_no_opening)
{
    start_with("guard_method=mprotect");
    add_costly(COSTLY_MAX);
    struct mapping mapping = created(PAGE);
    ck_assert(mapping_open_for_good(&mapping) && forget_calls() == 0);
}
