/* Making a heap, and giving it more buffers. */
#include "fixture.h"

#include <sys/mman.h>

static bool lies_in(const uint8_t *block, const uint8_t *buffer, size_t size)
{
    return (uintptr_t)block - (uintptr_t)buffer < size;
}

TEST(null_config_means_the_defaults)
{
    start();
    ck_assert_int_eq(picket_heap_init(&heap, arena, HEAP_SIZE, NULL), PICKET_OK);
    uint8_t *block = take(units(2));
    take(units(2));
    picket_free(heap, block);
    EXPECT_LAYOUT("F2 L2 F");
    ck_assert_ptr_eq(take(units(2)), block);
}

TEST(odd_address_and_odd_size_are_trimmed)
{
    const size_t size = 2 * KIB + 1;
    for (size_t shift = 1; shift <= 64; shift++) {
        memset(arena, 0x5A, 4 * KIB);
        start_in(arena + shift, size, (picket_config){0});
        uint8_t *block = take(stats().largest_request);
        REQUIRE((uintptr_t)block % PICKET_GRANULE == 0);
        picket_free(heap, block);
        REQUIRE(is_sound());
        REQUIRE(is_all(arena, shift, 0x5A) && is_all(arena + shift + size, KIB, 0x5A));
    }
}

TEST(no_size_of_buffer_is_overrun)
{
    for (size_t size = PICKET_HEAP_MIN_SIZE; size < 40 * KIB; size += 1 + size / 64) {
        memset(arena + size, 0x5A, 64);
        start_in(arena, size, (picket_config){0});
        picket_free(heap, take(stats().largest_request));
        REQUIRE(is_sound() && is_all(arena + size, 64, 0x5A));
        REQUIRE(stats().capacity + stats().bookkeeping == size);
    }
}

TEST(one_kibibyte_makes_a_useful_heap)
{
    start_in(arena, KIB, (picket_config){0});
    for (int i = 0; i < 8; i++) {
        take(40);
    }
    ck_assert(is_sound());
}

TEST(the_smallest_region_serves_requests)
{
    start();
    take_the_rest();
    uint8_t *region = arena + HEAP_SIZE + 1;
    ck_assert_int_eq(picket_heap_add_region(heap, region, PICKET_REGION_MIN_SIZE), PICKET_OK);
    ck_assert(lies_in(take(100), region, PICKET_REGION_MIN_SIZE));
    ck_assert(is_sound());
}

static void never_called(void *context)
{
    (void)context;
    ck_abort_msg("a hook of a refused config was called");
}

TEST(init_names_each_refusal_and_touches_nothing)
{
    const struct {
        void *memory;
        size_t size;
        picket_config config;
        picket_status status;
    } cases[] = {
        {NULL, HEAP_SIZE, {0}, PICKET_ERROR_NULL},
        {arena, 0, {0}, PICKET_ERROR_TOO_SMALL},
        {arena, PICKET_HEAP_MIN_SIZE - 1, {0}, PICKET_ERROR_TOO_SMALL},
        {arena, PICKET_REGION_MAX_SIZE + 1, {0}, PICKET_ERROR_TOO_LARGE},
        {(void *)(UINTPTR_MAX - KIB), 4 * KIB, {0}, PICKET_ERROR_TOO_LARGE},
        {arena, KIB, {.quarantine_slots = 100}, PICKET_ERROR_TOO_SMALL},
        {arena, HEAP_SIZE, {.quarantine_slots = SIZE_MAX}, PICKET_ERROR_TOO_SMALL},
        {arena, HEAP_SIZE, {.quarantine_bytes = SIZE_MAX}, PICKET_ERROR_TOO_SMALL},
        {arena, HEAP_SIZE, {.policy = (picket_policy)4}, PICKET_ERROR_CONFIG},
        {arena, HEAP_SIZE, {.lock = never_called}, PICKET_ERROR_CONFIG},
        {arena, HEAP_SIZE, {.unlock = never_called}, PICKET_ERROR_CONFIG},
    };
    memset(arena, 0x5A, HEAP_SIZE);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        heap = (picket_heap *)(void *)arena;
        ck_assert_int_eq(picket_heap_init(&heap, cases[i].memory, cases[i].size, &cases[i].config),
                         cases[i].status);
        ck_assert(heap == NULL && is_all(arena, HEAP_SIZE, 0x5A));
    }
    ck_assert_int_eq(picket_heap_init(NULL, arena, HEAP_SIZE, NULL), PICKET_ERROR_NULL);
}

TEST(add_region_names_each_refusal)
{
    uint8_t *spare = arena + HEAP_SIZE;
    start();
    ck_assert_int_eq(picket_heap_add_region(NULL, spare, KIB), PICKET_ERROR_NULL);
    ck_assert_int_eq(picket_heap_add_region(heap, NULL, KIB), PICKET_ERROR_NULL);
    ck_assert_int_eq(picket_heap_add_region(heap, spare, PICKET_REGION_MIN_SIZE - 1),
                     PICKET_ERROR_TOO_SMALL);
    ck_assert_int_eq(picket_heap_add_region(heap, spare, PICKET_REGION_MAX_SIZE + 1),
                     PICKET_ERROR_TOO_LARGE);
    EXPECT_LAYOUT("F");
}

TEST(regions_may_touch_but_not_overlap)
{
    uint8_t *first = arena + 8 * KIB;
    uint8_t *second = arena + 32 * KIB;
    start_in(first, 4 * KIB, (picket_config){0});
    ck_assert_int_eq(picket_heap_add_region(heap, second, 4 * KIB), PICKET_OK);
    uint8_t *const buffers[] = {first, second};
    for (size_t i = 0; i < COUNT_OF(buffers); i++) {
        uint8_t *used = buffers[i];
        ck_assert_int_eq(picket_heap_add_region(heap, used, 4 * KIB), PICKET_ERROR_OVERLAP);
        ck_assert_int_eq(picket_heap_add_region(heap, used + KIB, KIB), PICKET_ERROR_OVERLAP);
        ck_assert_int_eq(picket_heap_add_region(heap, used - KIB, 8 * KIB), PICKET_ERROR_OVERLAP);
        ck_assert_int_eq(picket_heap_add_region(heap, used - KIB, KIB + 1), PICKET_ERROR_OVERLAP);
        ck_assert_int_eq(picket_heap_add_region(heap, used + 4 * KIB - 1, KIB),
                         PICKET_ERROR_OVERLAP);
        ck_assert_int_eq(picket_heap_add_region(heap, used - KIB, KIB), PICKET_OK);
        ck_assert_int_eq(picket_heap_add_region(heap, used + 4 * KIB, KIB), PICKET_OK);
    }
    ck_assert_uint_eq(stats().regions, 6);
    ck_assert(is_sound());
}

TEST(regions_serve_in_address_order_however_they_were_added)
{
    const size_t size = 4 * KIB;
    const size_t later[] = {4, 0, 3, 1};
    start_in(arena + 2 * size, size, (picket_config){0});
    for (size_t i = 0; i < COUNT_OF(later); i++) {
        ck_assert_int_eq(picket_heap_add_region(heap, arena + later[i] * size, size), PICKET_OK);
    }
    ck_assert_ptr_eq(picket_malloc(heap, size), NULL);
    for (size_t i = 0; i < 5; i++) {
        ck_assert(lies_in(take(2 * KIB), arena + i * size, size));
    }
    ck_assert(is_sound());
}

TEST(an_address_between_regions_is_refused_unread)
{
    uint8_t *pages = map_pages(3 * HEAP_SIZE);
    uint8_t *gap = pages + HEAP_SIZE;
    ck_assert_int_eq(mprotect(gap, HEAP_SIZE, PROT_NONE), 0);
    start_in(pages, HEAP_SIZE, (picket_config){0});
    ck_assert_int_eq(picket_heap_add_region(heap, gap + HEAP_SIZE, HEAP_SIZE), PICKET_OK);
    const size_t offsets[] = {0, 16, HEAP_SIZE / 2, HEAP_SIZE - 1, HEAP_SIZE};
    for (size_t i = 0; i < COUNT_OF(offsets); i++) {
        picket_free(heap, gap + offsets[i]);
        ck_assert_int_eq(take_fault().kind, PICKET_FAULT_OUTSIDE_HEAP);
    }
    ck_assert(is_sound());
    munmap(pages, 3 * HEAP_SIZE);
}

TEST(heaps_are_independent_and_may_nest)
{
    start();
    const picket_config config = test_config((picket_config){0});
    picket_heap *inner = NULL;
    ck_assert_int_eq(picket_heap_init(&inner, take(4 * KIB), 4 * KIB, &config), PICKET_OK);
    void *inner_block = picket_malloc(inner, 10);
    picket_free(heap, inner_block);
    ck_assert_int_eq(take_fault().kind, PICKET_FAULT_INTERIOR_POINTER);
    picket_free(inner, take(10));
    ck_assert_int_eq(take_fault().kind, PICKET_FAULT_OUTSIDE_HEAP);
    ck_assert_uint_eq(picket_usable_size(inner, inner_block), 10);
    ck_assert(picket_heap_verify(inner, NULL) && is_sound());
}

TEST(init_writes_only_the_bookkeeping)
{
    memset(arena, 0x5A, ARENA_SIZE);
    start_in(arena, ARENA_SIZE, (picket_config){0});
    const size_t bookkeeping = stats().bookkeeping;
    ck_assert(bookkeeping < ARENA_SIZE / (PICKET_GRANULE == 16 ? 36 : 18));
    ck_assert(is_all(arena + bookkeeping, ARENA_SIZE - bookkeeping, 0x5A));
}

TEST(a_destroyed_heap_is_not_mistaken_for_a_sound_one)
{
    start();
    take(10);
    picket_heap_destroy(NULL);
    picket_heap_destroy(heap);
    ck_assert_int_eq(finding().kind, PICKET_FAULT_DAMAGED_CONTROL);
}

/* The large block is never freed, since that would poison gigabytes. */
TEST(a_region_of_gigabytes)
{
    const size_t large = (SIZE_MAX > UINT32_MAX ? 4100 : 512) * MIB + 1;
    const size_t size = large + large / 16;
    uint8_t *pages = map_pages(size);
    start_in(pages, size, (picket_config){0});
    uint8_t *low = take(100);
    uint8_t *huge = picket_malloc(heap, large);
    ck_assert_uint_eq(picket_usable_size(heap, huge), large);
    uint8_t *high = take(200);
    ck_assert(high > huge + large);
    take(1);
    picket_free(heap, high);
    picket_free(heap, low);
    ck_assert_ptr_eq(take(200), high);
    ck_assert_ptr_eq(take(100), low);
    ck_assert_uint_eq(stats().requested, large + 301);

    huge[large] = 0;
    picket_free(heap, huge);
    EXPECT_FAULT(take_fault(), PICKET_FAULT_OVERFLOW, huge, large);
    ck_assert(picket_heap_verify(heap, NULL));
    munmap(pages, size);
}
