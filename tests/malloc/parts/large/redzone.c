/* The canaries round a large block, and resizing it. */
#include "blocks.h"

#include "malloc/large/resize.h"

#define SIZE (200 * KIB + 1001)
#define BACK ((ptrdiff_t)(204 * KIB - REDZONE)) /* where its last page ends */

static uint8_t *start_with_block(void)
{
    start_with("on_fault=continue:release_delay=0");
    return allocate(SIZE);
}

static picket_fault_kind kind_at(ptrdiff_t offset)
{
    return offset < 0 ? PICKET_FAULT_DAMAGED_HEADER : PICKET_FAULT_OVERFLOW;
}

static void expect_damage_at(ptrdiff_t offset)
{
    REQUIRE(only_finding(kind_at(offset))->fault.offset == offset);
}

static bool check(const uint8_t *block, size_t reach)
{
    (void)begin_call();
    const bool is_intact = redzone_check(entry_of(block), reach);
    end_call();
    return is_intact;
}

TEST(each_byte_of_both_redzones_is_checked_and_repaired)
{
    uint8_t *block = start_with_block();
    for (ptrdiff_t offset = -64; offset < BACK;
         offset = offset == -1 ? (ptrdiff_t)SIZE : offset + 1) {
        picket_fault fault;
        REQUIRE(redzone_is_intact(entry_of(block), &fault));
        block[offset] ^= 0x40;
        REQUIRE(!redzone_is_intact(entry_of(block), &fault));
        REQUIRE(fault.offset == offset && fault.kind == kind_at(offset));
        REQUIRE(!check(block, SIZE_MAX) && reported.count == 1);
        reported.count = 0;
    }
}

TEST(a_check_looks_as_far_as_its_reach)
{
    start_with("on_fault=continue");
    uint8_t *block = allocate_aligned(SIZE, 256);
    static const ptrdiff_t offsets[] = {-100, SIZE + 99};
    for (size_t i = 0; i < COUNT_OF(offsets); i++) {
        block[offsets[i]] ^= 1;
        ck_assert(check(block, 99) && !check(block, 100));
        expect_damage_at(offsets[i]);
    }
}

TEST(the_front_redzone_is_the_page_before_a_block_that_is_aligned_to_pages)
{
    start_with("on_fault=continue");
    uint8_t *block = allocate_aligned(SIZE, 4 * PAGE);
    block[-(ptrdiff_t)PAGE] ^= 1;
    release(block);
    expect_damage_at(-(ptrdiff_t)PAGE);
}

TEST(damage_on_both_sides_is_reported_with_the_bytes_that_changed)
{
    uint8_t *block = start_with_block();
    block[-3] ^= 1;
    block[-1] ^= 1;
    block[SIZE] ^= 1;
    block[SIZE + 2] ^= 1;
    ck_assert(!check(block, 1) && reported.count == 2);
    for (size_t i = 0; i < 2; i++) {
        const struct finding *finding = &reported.findings[i];
        const size_t place =
            (uintptr_t)block + (size_t)finding->fault.offset - finding->excerpt.start;
        ck_assert_int_eq(finding->fault.offset, i == 0 ? (ptrdiff_t)SIZE : -3);
        ck_assert_uint_eq(finding->excerpt.damaged, UINT64_C(5) << place);
    }
}

TEST(a_size_query_looks_at_the_nearest_canaries)
{
    uint8_t *block = start_with_block();
    block[SIZE + REDZONE] ^= 1;
    ck_assert(entry_measure(block, NULL) == SIZE && reported.count == 0);
    block[SIZE + REDZONE - 1] ^= 1;
    ck_assert_uint_eq(entry_measure(block, NULL), SIZE);
    expect_damage_at(SIZE + REDZONE - 1);
}

/* ---- Resizing ---- */

static bool extend(const uint8_t *block, size_t size)
{
    size_t old_size = 0;
    struct thread_data *thread = begin_call();
    const bool extended = large_extend(block, size, (void *)0x1234, &old_size);
    thread->counts.bytes_allocated += extended ? size - old_size : 0;
    end_call();
    return extended;
}

TEST(a_block_grows_over_its_canaries_while_a_redzone_is_left)
{
    const uint8_t *block = start_with_block();
    ck_assert(!extend(block + 1, SIZE) && !extend(block, SIZE - 1) && extend(block, SIZE));
    ck_assert(!extend(block, BACK - REDZONE + 1) && extend(block, BACK - REDZONE));
    ck_assert(entry_of(block)->allocated.return_address == 0x1234 &&
              entry_of(block)->site == 0x1234);
    ASSERT_SOUND();
}

TEST(it_does_not_grow_over_damage_or_beside_it)
{
    static const ptrdiff_t offsets[] = {-64, -1, SIZE, SIZE + 255};
    uint8_t *block = start_with_block();
    for (size_t i = 0; i < COUNT_OF(offsets); i++) {
        block[offsets[i]] ^= 1;
        ck_assert(!extend(block, SIZE + 192));
        block[offsets[i]] ^= 1;
    }
}

TEST(a_guarded_block_is_never_resized_where_it_is)
{
    start_with("sample=1:guard=front");
    void *block = allocate(SIZE);
    ck_assert(!extend(block, SIZE + 1) && resize(block, SIZE + 1) != block);
}

static const struct resizing_over {
    size_t size;
    ptrdiff_t damage;
} resizings[] = {{SIZE + 500, SIZE + 499}, {SIZE - 1, BACK - 1}, {4 * SIZE, BACK - 1}};

TEST_ROUNDS(damage_that_a_resize_would_cover_is_reported_first, COUNT_OF(resizings))
{
    uint8_t *block = start_with_block();
    block[resizings[round].damage] ^= 1;
    ck_assert_ptr_nonnull(resize(block, resizings[round].size));
    expect_damage_at(resizings[round].damage);
    ASSERT_SOUND();
}

TEST_ROUNDS(damage_that_stays_in_the_redzone_is_still_there_after_a_resize, 2)
{
    start_with("on_fault=continue:verify_every=1000"); /* for the slow path */
    uint8_t *block = allocate(SIZE);
    block[SIZE + 500] ^= 1;
    ck_assert(resize(block, SIZE + (size_t)round * 500) == block && reported.count == 0);
    release(block);
    expect_damage_at(SIZE + 500);
}

TEST(a_block_that_outgrows_its_mapping_moves_to_one_twice_as_long)
{
    start_with("release_delay=0");
    uint8_t *block = memset(allocate(size_for(MIB)), 'g', size_for(MIB));
    uint8_t *moved = resize(block, size_for(MIB) + 1);
    ck_assert(mapping_of(moved)->length == 2 * MIB && is_filled(moved, size_for(MIB), 'g'));
    ck_assert(entry_of(block)->is_freed && !is_readable(block));
    ck_assert_ptr_eq(resize(moved, size_for(2 * MIB)), moved);
    ck_assert_uint_eq(mapping_of(resize(moved, size_for(5 * MIB)))->length, 5 * MIB);
}

TEST_ROUNDS(it_keeps_its_contents_however_the_move_goes, 4)
{
    start_with("release_delay=0");
    uint8_t *block = memset(allocate(size_for(MIB)), 'g', size_for(MIB));
    largest_mapping = round == 0 ? 2 * MIB : SIZE_MAX;
    refuse(REMAP, (size_t)round, round == 3 ? 0 : round != 0);
    refuse(MAP, 0, round == 3 ? ALL : 0);
    uint8_t *moved = resize(block, size_for(MIB + PAGE));
    refuse(MAP, 0, 0);
    ck_assert((moved == NULL) == (round == 3));
    moved = moved != NULL ? moved : block;
    ck_assert(is_filled(moved, size_for(MIB), 'g') && usage_now().paged_blocks == 1);
    static const size_t lengths[] = {MIB + PAGE, 2 * MIB, MIB + PAGE, MIB};
    ck_assert(mapping_of(moved)->length == lengths[round] || !kernel_moves_pages());
    ck_assert_uint_eq(costly_left(), COSTLY_MAX - 1 - (round != 3));
}

TEST(it_grows_into_its_spare_pages_by_doubling)
{
    static const size_t steps[][2] = {
        {MIB + PAGE, 2 * MIB}, {5 * MIB, 5 * MIB}, {7 * MIB, 7 * MIB}};
    start_with("");
    release(allocate(size_for(7 * MIB)));
    uint8_t *block = allocate(size_for(MIB));
    for (size_t i = 0; i < COUNT_OF(steps) && kernel_moves_pages(); i++) {
        REQUIRE(resize(block, size_for(steps[i][0])) == block);
        REQUIRE(mapping_of(block)->length == steps[i][1] && is_guarded(mapping_of(block)));
        REQUIRE(entry_of(block + steps[i][1] - PAGE) == entry_of(block));
    }
    ck_assert_ptr_ne(resize(block, size_for(7 * MIB) + 1), block);
}

TEST(it_moves_if_its_spare_pages_cannot_be_opened)
{
    start_with("");
    release(allocate(size_for(7 * MIB)));
    uint8_t *block = allocate(size_for(MIB));
    refuse(PROTECT, 0, 1);
    ck_assert_ptr_ne(resize(block, 2 * MIB), block);
}

TEST(a_block_shrinks_where_it_is_down_to_a_quarter_and_gives_the_pages_back)
{
    start_with("release_delay=0");
    uint8_t *block = memset(allocate(size_for(MIB)), 's', size_for(MIB));
    (void)forget_calls();
    ck_assert_ptr_eq(resize(block, size_for(MIB) - 1), block);
    ck_assert_uint_eq(forget_calls(), 0);
    ck_assert_ptr_eq(resize(block, size_for(MIB / 4 - PAGE) + 1), block);
    ck_assert_uint_eq(resident_bytes(mapping_of(block)->start, MIB), MIB / 4);
    ck_assert_ptr_ne(resize(block, size_for(MIB / 4 - PAGE)), block);
}

TEST(it_shrinks_further_where_it_is_if_memory_is_short)
{
    start_with("release_delay=0");
    uint8_t *block = allocate(size_for(MIB));
    refuse(MAP, 0, ALL);
    ck_assert(resize(block, 100) == block && block_at(block).size == 100);
}

/* The first has fresh pages throughout, and the second reused ones up to 256 KiB. */
TEST_ROUNDS(a_creeping_block_asks_for_its_fresh_pages_by_the_batch, 2)
{
    start_with("");
    if (round == 1) {
        release(allocate(size_for(256 * KIB)));
    }
    uint8_t *block = resize(allocate(size_for(MIB / 2)), size_for(128 * KIB + PAGE));
    const size_t first = round == 1 && kernel_moves_pages() ? 256 * KIB : 192 * KIB;
    for (size_t length = 128 * KIB + PAGE; length < MIB / 2; length += PAGE) {
        (void)forget_calls();
        REQUIRE(resize(block, size_for(length + PAGE)) == block);
        REQUIRE(calls[PREFAULT].bytes ==
                (length % (64 * KIB) == 0 && length >= first ? 64 * KIB : 0));
    }
}

TEST(no_batch_is_asked_for_past_the_mapping_or_for_a_long_step)
{
    start_with("");
    uint8_t *block = resize(allocate(size_for(MIB / 2 - PAGE)), size_for(192 * KIB));
    REQUIRE(resize(block, size_for(448 * KIB)) == block);
    REQUIRE(resize(block, size_for(448 * KIB + PAGE)) == block);
    ck_assert_uint_eq(calls[PREFAULT].count, 0);
}

TEST(its_pages_still_move_if_there_is_no_room_to_double)
{
    start_with("release_delay=0");
    uint8_t *block = allocate(size_for(MIB));
    largest_mapping = 2 * MIB;
    block = resize(block, size_for(MIB + PAGE));
    ck_assert(resident_bytes(block, MIB) < MIB / 2 || !kernel_moves_pages());
}

TEST_ROUNDS(a_move_that_could_not_be_any_shorter_is_tried_once, 2)
{
    start_with("release_delay=0");
    const struct request request = {.pointer = allocate(size_for(MIB)),
                                    .size = size_for(round == 0 ? 3 * MIB : MIB - PAGE)};
    (void)forget_calls();
    refuse(MAP, 0, ALL);
    (void)begin_call();
    ck_assert(large_resize(&request, 1, BY_MOVING) == NULL && calls[MAP].count == 1);
    end_call();
}

TEST(a_resize_within_the_mapping_leaves_the_spare_pages_alone)
{
    start_with("");
    release(allocate(size_for(4 * MIB)));
    uint8_t *block = allocate(size_for(MIB) - 1);
    (void)forget_calls();
    ck_assert(slow_path_resize(block, size_for(MIB), NULL) == block && forget_calls() == 0);
}

TEST(a_guarded_block_shrinks_where_it_is_if_memory_is_short)
{
    start_with("mode=guard");
    uint8_t *block = allocate(8 * MIB);
    refuse(MAP, 0, ALL);
    ck_assert(resize(block, 8 * MIB - 1) == block && block_at(block).size == 8 * MIB - 1);
    ASSERT_SOUND();
}

TEST(a_block_also_extends_over_reused_pages_with_no_system_call)
{
    start_with("");
    release(allocate(size_for(MIB)));
    uint8_t *block = resize(allocate(size_for(2 * MIB)), SIZE + MIB / 2);
    const size_t end = size_for(kernel_moves_pages() ? MIB : round_up(SIZE + MIB / 2, PAGE));
    (void)forget_calls();
    for (size_t size = SIZE + MIB / 2; size + 3001 <= end; size += 3001) {
        const size_t last_canary = round_up(size + 2 * REDZONE, PAGE) - REDZONE - 1;
        uint8_t *last_taken = block + smaller(size + 3000, last_canary);
        *last_taken ^= 1;
        REQUIRE(!extend(block, size + 3001));
        *last_taken ^= 1;
        REQUIRE(extend(block, size + 3001) && check(block, SIZE_MAX));
    }
    ck_assert(!extend(block, end + 1) && extend(block, end) && forget_calls() == 0);
    ck_assert_uint_eq(usage_now().paged_in_use, end);
}
