/* The mappings of large blocks, and running out of addresses. */
#include "footprint.h"

TEST_ROUNDS(a_limit_on_addresses_gives_null_and_can_be_lived_with, COUNT_OF(each_kind))
{
    const size_t room = 100 * MIB;
    limit_addresses(room);
    for (int pass = 0; pass < 2; pass++) {
        size_t count = SIZE_MAX;
        errno = 0;
        void *chain = allocate_chain(each_kind[round], &count);
        REQUIRE(errno == ENOMEM);
        free_chain(chain);
        ck_assert_uint_ge(count * (each_kind[round] + 8), room / 10 * 9);
    }
    ck_assert_ptr_nonnull(opaque(malloc(10 * MIB)));
    ASSERT_SOUND();
}

TEST(a_move_that_the_kernel_refuses_loses_no_addresses)
{
    limit_addresses(100 * MIB);
    for (int i = 0; i < 20; i++) {
        char *block = valloc(4 * MIB);
        REQUIRE(block != NULL && madvise(block + MIB, MIB, MADV_DONTDUMP) == 0);
        block = realloc(block, 6 * MIB);
        REQUIRE(block != NULL);
        free(block);
    }
    ck_assert_ptr_nonnull(opaque(malloc(90 * MIB)));
}

TEST(a_freed_block_leaves_room_for_the_programs_own_mappings)
{
    limit_addresses(100 * MIB);
    free(opaque(malloc(60 * MIB)));
    ck_assert(mmap(NULL, 60 * MIB, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != MAP_FAILED);
}

static void exhaust_memory(void)
{
    limit_addresses(0);
    for (size_t size = 1032; size >= 8; size -= size > 8 ? 16 : 8) {
        size_t count = SIZE_MAX;
        (void)allocate_chain(size, &count);
    }
}

TEST_ROUNDS(shrinking_works_with_no_memory_left, COUNT_OF(each_kind))
{
    void *block = memset(malloc(each_kind[round]), 's', each_kind[round]);
    exhaust_memory();
    block = realloc(block, 20);
    limit_addresses(100 * MIB); /* for Check */
    REQUIRE(block != NULL && is_filled(block, 20, 's') && malloc_usable_size(block) == 20);
    ASSERT_SOUND();
}

static pthread_barrier_t barrier;

static void *wait_then_free(void *block)
{
    pthread_barrier_wait(&barrier);
    free(block);
    return NULL;
}

TEST(threads_with_no_memory_for_a_cache_can_still_free)
{
    pthread_t threads[3];
    pthread_barrier_init(&barrier, NULL, COUNT_OF(threads) + 1);
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        pthread_create(&threads[i], NULL, wait_then_free, malloc(MIB));
    }
    limit_addresses(0);
    pthread_barrier_wait(&barrier);
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        pthread_join(threads[i], NULL);
    }
    ck_assert_uint_eq(usage_now().paged_blocks, 0);
    ASSERT_SOUND();
}

/* Freeing every other one would leave a mapping for each, if the gaps were unmapped. */
TEST(many_large_blocks_stay_under_the_limit_on_mappings)
{
    static void *blocks[140000];
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        blocks[i] = malloc(128 * KIB);
        REQUIRE(blocks[i] != NULL);
    }
    ck_assert_uint_lt(count_mappings(), 30000);
    for (size_t i = 0; i < COUNT_OF(blocks); i += 2) {
        free(blocks[i]);
    }
    ck_assert_uint_lt(count_mappings(), 30000);
    const size_t mapped = process_bytes(MAPPED);
    for (size_t i = 0; i < 2000; i += 2) {
        blocks[i] = calloc(1, 128 * KIB);
        REQUIRE(is_filled(blocks[i], 8 * KIB, 0));
    }
    ck_assert_uint_eq(process_bytes(MAPPED), mapped);
}

TEST(many_aligned_blocks_leave_no_gaps_that_cost_mappings)
{
    for (size_t i = 0; i < 34000; i++) {
        REQUIRE((uintptr_t)opaque(aligned_alloc(128 * KIB, 1)) % (128 * KIB) == 0);
    }
    ck_assert_uint_lt(count_mappings(), 20000);
}

TEST(moved_pages_stay_under_the_limit_on_mappings)
{
    for (size_t i = 0; i < 20000; i++) {
        free(opaque(malloc(128 * KIB)));
        REQUIRE(realloc(opaque(malloc(128 * KIB)), 200 * KIB) != NULL);
    }
    ck_assert_uint_lt(count_mappings(), 30000);
}

/* As gdb's gcore does, which gives up on a mapping at the first page that it cannot read. */
static bool debugger_can_read_up_to(const void *address)
{
    static char page[4 * KIB];
    char line[512];
    uintptr_t start = 0;
    FILE *maps = fopen("/proc/self/maps", "r");
    while (fgets(line, sizeof line, maps) != NULL &&
           strtoul(line, NULL, 16) <= (uintptr_t)address) {
        start = strtoul(line, NULL, 16);
    }
    fclose(maps);
    const int memory = open("/proc/self/mem", O_RDONLY);
    while (start <= (uintptr_t)address && pread(memory, page, sizeof page, (off_t)start) > 0) {
        start += sizeof page;
    }
    close(memory);
    return start > (uintptr_t)address;
}

TEST(a_debugger_can_dump_small_and_large_blocks)
{
    const void *small = opaque(malloc(20));
    const void *large = opaque(malloc(MIB));
    ck_assert(debugger_can_read_up_to(small) && debugger_can_read_up_to(large));
}

/* Time is linear if the bytes that were moved are. */
TEST(a_block_that_grows_in_steps_seldom_moves)
{
    char *block = NULL;
    size_t moved = 0;
    for (size_t size = 0; size < 64 * MIB; size += 512) {
        const uintptr_t before = (uintptr_t)block;
        block = realloc(block, size + 512);
        moved += (uintptr_t)block != before ? size : 0;
        block[size] = (char)(size / 512);
    }
    for (size_t size = 0; size < 64 * MIB; size += 512) {
        REQUIRE(block[size] == (char)(size / 512));
    }
    ck_assert_uint_le(moved, 3 * 64 * MIB);
    ASSERT_SOUND();
}

TEST(a_large_block_that_shrinks_gives_back_its_tail)
{
    void *block = memset(malloc(40 * MIB), 1, 40 * MIB);
    const size_t full = process_bytes(RESIDENT);
    block = realloc(opaque(block), 20 * MIB);
    ck_assert_uint_le(process_bytes(RESIDENT), full - 19 * MIB);
    free(opaque(block));
    ck_assert_uint_le(process_bytes(RESIDENT), full - 39 * MIB);
}
