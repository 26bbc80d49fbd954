/* Moving pages between mappings. */
#include "costly.h"

#include "malloc/large/remap.h"

#include <sys/mman.h>

static struct mapping filled(size_t length)
{
    struct mapping mapping;
    REQUIRE(mapping_create(&mapping, (struct layout){.length = length}));
    mapping.start[0] = mapping.start[length - 1] = 'p';
    return mapping;
}

static bool has_contents(const struct mapping *mapping, size_t length)
{
    return mapping->start[0] == 'p' && mapping->start[length - 1] == 'p';
}

TEST_ROUNDS(long_mappings_move_to_addresses_that_lie_alike_in_a_page_table, 2)
{
    const size_t length = 4 * MIB - (size_t)round * PAGE;
    struct mapping target = {0};
    start_with("");
    struct mapping source = filled(length);
    REQUIRE(mapping_set_length(&source, MIB));
    if (!kernel_moves_pages()) {
        return;
    }
    ck_assert(remap_to_new_addresses(&source, &target));
    ck_assert(has_contents(&target, length) && is_guarded(&target));
    ck_assert(target.closed == BARRIER_NONE && source.start[0] == 0 && remap_works());
    ck_assert_uint_eq(target.extent - length - 2 * GUARD, round == 0 ? 2 * MIB - PAGE : 0);
    ck_assert(round == 1 || (target.start - source.start) % (ptrdiff_t)(2 * MIB) == 0);
}

TEST_ROUNDS(pages_stay_where_they_are_if_a_move_cannot_begin, 3)
{
    struct mapping target = {0};
    start_with("");
    const struct mapping source = filled(4 * PAGE);
    add_costly(round == 0 ? COSTLY_MAX : 0);
    refuse(MAP, 0, round == 1);
    REQUIRE(round != 2 || madvise(source.start, PAGE, MADV_DONTDUMP) == 0); /* which splits it */
    ck_assert(!remap_to_new_addresses(&source, &target));
    ck_assert(has_contents(&source, 4 * PAGE) && target.extent == 0 && remap_works());
}

TEST(a_move_that_fails_is_not_tried_again_and_spares_what_may_be_anothers)
{
    struct mapping target = {0};
    start_with("");
    const struct mapping source = filled(4 * PAGE);
    REQUIRE(mapping_reserve(&target, (struct layout){.length = 4 * PAGE}));
    const uint8_t *start = target.start;
    refuse(REMAP, 1, 1);
    ck_assert(!remap_to_new_addresses(&source, &target) && !remap_works());
    ck_assert(has_contents(&source, 4 * PAGE) && target.extent == 0);
    ck_assert(is_mapped(start) && !is_mapped(start - 1));
}

TEST(a_target_that_a_failed_move_has_unmapped_is_destroyed_whole)
{
    struct mapping target = {0};
    start_with("");
    const struct mapping source = filled(4 * PAGE);
    REQUIRE(mapping_reserve(&target, (struct layout){.length = 4 * PAGE}));
    const uint8_t *start = target.start;
    REQUIRE(munmap(target.start, target.length) == 0);
    refuse(REMAP, 1, 1);
    ck_assert(!remap_to_new_addresses(&source, &target) && !is_mapped(start));
}

TEST(pages_move_to_the_front_of_a_longer_mapping_which_becomes_costly)
{
    start_with("guard_method=markers");
    const struct mapping source = filled(4 * PAGE);
    struct mapping target = filled(8 * PAGE);
    if (kernel_moves_pages()) {
        ck_assert_int_eq(remap_into(&source, &target), REMAP_DONE);
        ck_assert(has_contents(&target, 4 * PAGE) && is_guarded(&target) && target.costly);
    }
}

TEST_ROUNDS(a_source_keeps_its_contents_whichever_step_fails, 3)
{
    start_with("");
    const struct mapping source = filled(4 * PAGE);
    struct mapping target = filled(8 * PAGE);
    const uint8_t *start = target.start;
    const bool loses_target = round == 2 && kernel_moves_pages();
    add_costly(round == 0 ? COSTLY_MAX : 0);
    refuse(REMAP, (size_t)round, round != 0);
    (void)forget_calls();
    ck_assert_int_eq(remap_into(&source, &target),
                     loses_target ? REMAP_TARGET_LOST : REMAP_REFUSED);
    ck_assert(has_contents(&source, 4 * PAGE) && is_mapped(start) != loses_target);
    ck_assert_uint_eq(calls[UNMAP].bytes, loses_target ? 12 * PAGE + 2 * GUARD : 0);
}
