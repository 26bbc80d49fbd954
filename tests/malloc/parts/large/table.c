/* The large table, its index of pages, and where a block lies in its mapping. */
#include "blocks.h"

#include "malloc/base/site.h"

#define LEAF   (2 * MIB)
#define BRANCH ((uintptr_t)16 << 30)

static void *owner_at(uintptr_t address)
{
    return page_index_find((void *)address);
}

static bool reserve(uintptr_t start, size_t size)
{
    (void)begin_call();
    large_lock();
    const bool reserved = page_index_reserve((void *)start, size);
    large_unlock();
    end_call();
    return reserved;
}

static const struct range {
    uintptr_t start;
    size_t size;
} ranges[] = {{BRANCH + PAGE, PAGE},
              {BRANCH + LEAF - PAGE, 2 * PAGE},
              {BRANCH, LEAF},
              {BRANCH + LEAF + PAGE, 5 * LEAF},
              {BRANCH + LEAF, 2 * LEAF + PAGE},
              {2 * BRANCH - PAGE, BRANCH + 2 * PAGE},
              {((uintptr_t)1 << 48) - PAGE, PAGE}};

TEST_ROUNDS(the_index_knows_each_page_of_a_range_and_no_other, COUNT_OF(ranges))
{
    const uintptr_t start = ranges[round].start;
    const uintptr_t end = start + ranges[round].size;
    static long owners[2];
    start_with("");
    REQUIRE(reserve(start, end - start));
    for (size_t turn = 0; turn <= 2; turn++) {
        void *owner = turn < 2 ? &owners[turn] : NULL;
        page_index_set((void *)start, end - start, owner);
        for (uintptr_t address = start; address < end; address += LEAF / 2 + PAGE) {
            REQUIRE(owner_at(address) == owner);
        }
        REQUIRE(owner_at(end - 1) == owner && owner_at(start - 1) == NULL && owner_at(end) == NULL);
    }
}

TEST(the_index_covers_48_bits)
{
    start_with("");
    ck_assert(!reserve(((uintptr_t)1 << 48) - PAGE, 2 * PAGE));
    ck_assert(!reserve((uintptr_t)1 << 48, PAGE) && owner_at((uintptr_t)1 << 48) == NULL);
}

TEST(nodes_are_made_once_and_only_while_there_is_memory)
{
    start_with("");
    refuse(MAP, 0, 1);
    ck_assert(!reserve(BRANCH, PAGE));
    refuse(MAP, 1, ALL);
    for (size_t leaf = 0; leaf < 16; leaf++) { /* which with the branch fill a chunk */
        REQUIRE(reserve(BRANCH + leaf * LEAF, LEAF) && reserve(BRANCH + leaf * LEAF, PAGE));
    }
    ck_assert(!reserve(BRANCH + 15 * LEAF, LEAF + PAGE));
    ck_assert(!reserve(BRANCH - PAGE, 2 * PAGE) && !reserve(BRANCH + 16 * LEAF, PAGE));
}

TEST(a_block_covers_its_guards)
{
    start_with("");
    const struct large_block *entry = entry_of(allocate(size_for(MIB)));
    const uintptr_t base = (uintptr_t)entry->mapping.base;
    const uintptr_t end = base + entry->mapping.extent;
    ck_assert(owner_at(base) == entry && owner_at(end - 1) == entry);
    ck_assert(owner_at(base - 1) == NULL && owner_at(end) == NULL);
}

static size_t count_entries(void)
{
    size_t count = 0;
    (void)begin_call();
    large_lock();
    const struct large_block *previous = NULL;
    for (const struct large_block *entry = NULL; (entry = large_table_next(entry)) != NULL;) {
        REQUIRE(entry->previous == previous);
        previous = entry;
        count++;
    }
    large_unlock();
    end_call();
    return count;
}

TEST(entries_leave_the_table_in_any_order_and_are_used_again)
{
    static const size_t order[] = {1, 3, 0, 2};
    void *blocks[4];
    start_with("");
    address_limit = 15 * MIB; /* so that none stays in quarantine */
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        blocks[i] = allocate(MIB);
    }
    const struct large_block *last = entry_of(blocks[2]);
    for (size_t i = 0; i < COUNT_OF(order); i++) {
        release(blocks[order[i]]);
        REQUIRE(count_entries() == 3 - i && large_table_find_covering(blocks[order[i]]) == NULL);
    }
    ck_assert_ptr_eq(entry_of(allocate(MIB)), last);
    ck_assert(entry_of(allocate(MIB)) != last && count_entries() == 2);
}

TEST_ROUNDS(a_request_fails_cleanly_without_an_entry_or_a_mapping_or_an_index, 3)
{
    static const size_t allowed[] = {0, 1, 4};
    start_with("");
    if (round == 2) {
        REQUIRE(reserve(BRANCH, PAGE)); /* which leaves no room for a second branch */
    }
    refuse(MAP, allowed[round] - (round == 2), ALL);
    (void)begin_call();
    ck_assert_ptr_null(large_allocate(&(struct request){.size = MIB}, 1));
    end_call();
    ck_assert(count_entries() == 0 && costly_left() == COSTLY_MAX);
}

TEST(the_totals_follow_the_live_blocks)
{
    start_with("");
    void *block = allocate(size_for(MIB) - 100);
    release(allocate(3 * MIB));
    REQUIRE(resize(block, size_for(MIB) - 50) == block);
    const picket_usage usage = usage_now();
    ck_assert(usage.paged_blocks == 1 && usage.paged_in_use == size_for(MIB) - 50);
    ck_assert(usage.paged_bytes == MIB && usage.in_use == usage.paged_in_use);
}

static const struct placing {
    enum placement placement;
    size_t size, alignment;
    size_t length, offset;
} placings[] = {{WITH_ROOM_BEHIND, PAGE - 128, 0, PAGE, 64},
                {WITH_ROOM_BEHIND, PAGE - 127, 0, 2 * PAGE, 64},
                {WITH_ROOM_BEHIND, 1, 256, PAGE, 256},
                {WITH_ROOM_BEHIND, 1, 4 * PAGE, 2 * PAGE, PAGE},
                {AGAINST_BACK_GUARD, 6, 0, PAGE, PAGE - 16},
                {AGAINST_BACK_GUARD, PAGE - 64, 0, PAGE, 64},
                {AGAINST_BACK_GUARD, PAGE - 63, 0, 2 * PAGE, PAGE + 48},
                {EXACTLY_AGAINST_BACK_GUARD, 6, 0, PAGE, PAGE - 6},
                {EXACTLY_AGAINST_BACK_GUARD, PAGE - 63, 0, 2 * PAGE, PAGE + 63},
                {EXACTLY_AGAINST_BACK_GUARD, 6, 8, PAGE, PAGE - 16},
                {AGAINST_FRONT_GUARD, PAGE - 64, 0, PAGE, 0},
                {AGAINST_FRONT_GUARD, PAGE - 63, 0, 2 * PAGE, 0}};

TEST(a_block_lies_against_its_guard_with_a_redzone_on_any_other_side)
{
    start_with("");
    for (const struct placing *each = placings; each != placings + COUNT_OF(placings); each++) {
        const struct request request = {.size = each->size, .alignment = each->alignment};
        count_allocation(begin_call(), each->size);
        const uint8_t *block = each->placement == WITH_ROOM_BEHIND
                                   ? large_allocate(&request, 1)
                                   : large_allocate_guarded(&request, 1, each->placement);
        end_call();
        ck_assert_uint_eq(mapping_of(block)->length, each->length);
        ck_assert_ptr_eq(block, mapping_of(block)->start + each->offset);
        ck_assert_uint_eq((uintptr_t)block % larger(each->alignment, 1), 0);
    }
}

TEST_ROUNDS(only_an_unguarded_block_aligned_to_a_page_at_most_gets_kept_pages, 3)
{
    start_with("");
    release(allocate(size_for(MIB)));
    const struct request request = {.size = MIB / 2, .alignment = round == 1 ? 2 * PAGE : PAGE};
    count_allocation(begin_call(), request.size);
    const void *block = round == 2 ? large_allocate_guarded(&request, 1, AGAINST_BACK_GUARD)
                                   : large_allocate(&request, 1);
    end_call();
    ck_assert_uint_eq(entry_of(block)->reused, round == 0 && kernel_moves_pages() ? MIB : 0);
}

TEST_ROUNDS(a_sampled_block_has_whole_stacks_and_a_large_one_its_callers, 2)
{
    start_with(round == 0 ? "" : "sample=1");
    void *block = allocate(MIB);
    const struct large_block *entry = entry_of(block);
    release(block);
    ck_assert(entry->allocated.return_address != 0 && entry->freed.return_address != 0);
    ck_assert((entry->allocated.stack != 0) == round && (entry->freed.stack != 0) == round);
    ck_assert_uint_eq(calls[REMAP].count == 0, (size_t)round);
}

TEST(only_a_pointer_to_a_live_block_makes_it_exempt_or_has_a_size)
{
    start_with("");
    uint8_t *block = allocate(MIB);
    (void)begin_call();
    large_exempt(block + 1);
    ck_assert(!site_is_exempt(entry_of(block)->site));
    large_exempt(block);
    ck_assert(site_is_exempt(entry_of(block)->site));
    ck_assert_uint_eq(large_size_or_give_up(block), MIB);
    ck_assert_uint_eq(large_size_or_give_up(block + 1), PICKET_SIZE_UNKNOWN);
    large_table_lock.state = LOCK_HELD;
    ck_assert_uint_eq(large_size_or_give_up(block), PICKET_SIZE_UNKNOWN);
    large_table_lock.state = LOCK_OPEN;
    end_call();
}

TEST(a_free_that_comes_second_is_refused)
{
    start_with("on_fault=continue");
    void *block = allocate(MIB);
    release(block);
    (void)begin_call();
    ck_assert(!large_release(&(struct request){.pointer = block}, 1));
    end_call();
    ck_assert_uint_eq(reported.count, 1);
    ck_assert_ptr_nonnull(allocate(MIB));
}

TEST(a_pointer_that_is_no_live_blocks_is_named)
{
    start_with("on_fault=continue");
    uint8_t *block = allocate(MIB);
    release(&block);
    (void)only_finding(PICKET_FAULT_OUTSIDE_HEAP);
    release(block + 1);
    ck_assert_int_eq(only_finding(PICKET_FAULT_INTERIOR_POINTER)->fault.offset, 1);
    release(block);
    release(block);
    (void)only_finding(PICKET_FAULT_DOUBLE_FREE);
}
