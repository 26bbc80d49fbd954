/* Taking memory from the system, giving it back, and running out of it. */
#include "helpers.h"

#include <fcntl.h>
#include <sys/mman.h>

enum figure {
    MAPPED,
    RESIDENT
};

static size_t process_bytes(enum figure figure)
{
    char line[128] = "";
    const int file = open("/proc/self/statm", O_RDONLY);
    REQUIRE(read(file, line, sizeof line - 1) > 0);
    close(file);
    return strtoul(figure == MAPPED ? line : strchr(line, ' '), NULL, 10) * (size_t)getpagesize();
}

static size_t count_mappings(void)
{
    FILE *file = fopen("/proc/self/maps", "r");
    size_t lines = 0;
    for (int next = 0; (next = getc_unlocked(file)) != EOF;) {
        lines += next == '\n';
    }
    fclose(file);
    return lines;
}

/* Blocks in a list, each holding the address of the one before. Stops early if one fails. */
static void *allocate_chain(size_t size, size_t *count)
{
    void *last = NULL;
    void **block = NULL;
    size_t made = 0;
    for (; made < *count && (block = malloc(size)) != NULL; made++) {
        *block = last;
        last = block;
    }
    *count = made;
    return last;
}

static void free_chain(void *last)
{
    while (last != NULL) {
        void *before = *(void **)last;
        free(last);
        last = before;
    }
}

static void *use_and_free(void *bytes)
{
    size_t count = (uintptr_t)bytes / 256;
    free_chain(allocate_chain(248, &count));
    return NULL;
}

TEST(a_gibibyte_of_small_blocks_goes_back_at_once)
{
    size_t count = 1024 * MIB / 256;
    void *chain = allocate_chain(248, &count);
    const size_t full = process_bytes(RESIDENT);
    free_chain(chain);
    ck_assert_uint_ge(full, 1024 * MIB);
    ck_assert_uint_le(process_bytes(RESIDENT), full / 10);
}

TEST(malloc_trim_gives_back_the_pages_between_live_blocks)
{
    void *pins[8];
    void *chains[COUNT_OF(pins)];
    for (size_t i = 0; i < COUNT_OF(pins); i++) {
        size_t count = 2 * MIB / 256;
        chains[i] = allocate_chain(248, &count);
        pins[i] = memset(malloc(3000), 'p', 3000);
    }
    const size_t full = process_bytes(RESIDENT);
    for (size_t i = 0; i < COUNT_OF(pins); i++) {
        free_chain(chains[i]);
    }
    REQUIRE(malloc_trim(0) == 1);
    REQUIRE(malloc_trim(0) == 0);
    ck_assert_uint_le(process_bytes(RESIDENT), full - 15 * MIB);
    ASSERT_SOUND();
    use_and_free((void *)(20 * MIB));
    for (size_t i = 0; i < COUNT_OF(pins); i++) {
        ck_assert(is_filled(pins[i], 3000, 'p'));
    }
    ASSERT_SOUND();
}

/* Chores are done by calls, so this makes some. It allows for a slow machine. */
static bool stay_busy_until_resident_is_below(size_t bytes)
{
    for (int step = 0; step < 600 && usage_now().pool_resident >= bytes; step++) {
        usleep(50000);
        free(opaque(malloc(2000)));
    }
    return usage_now().pool_resident < bytes;
}

TEST(free_pages_go_back_after_a_delay)
{
    use_and_free((void *)(20 * MIB));
    ck_assert_uint_ge(usage_now().pool_resident, 19 * MIB);
    ck_assert(stay_busy_until_resident_is_below(2 * MIB));
}

static pthread_barrier_t barrier;

static void *fill_rings_then_wait(void *unused)
{
    for (size_t size = 8; size <= 1032; size += 16) {
        size_t count = 100;
        free_chain(allocate_chain(size, &count));
    }
    pthread_barrier_wait(&barrier);
    pthread_barrier_wait(&barrier);
    return unused;
}

TEST(an_idle_thread_loses_what_it_held_back)
{
    pthread_t thread;
    pthread_barrier_init(&barrier, NULL, 2);
    pthread_create(&thread, NULL, fill_rings_then_wait, NULL);
    pthread_barrier_wait(&barrier);
    ck_assert_uint_ge(usage_now().pool_occupied, MIB);
    ck_assert(stay_busy_until_resident_is_below(700 * KIB));
    pthread_barrier_wait(&barrier);
    pthread_join(thread, NULL);
    ASSERT_SOUND();
}

TEST(the_next_thread_reuses_the_memory_of_one_that_ended)
{
    run_in_thread(use_and_free, (void *)MIB);
    const size_t mapped = process_bytes(MAPPED);
    for (int i = 0; i < 200; i++) {
        run_in_thread(use_and_free, (void *)MIB);
    }
    ck_assert_uint_le(process_bytes(MAPPED), mapped + MIB);
    ck_assert_uint_eq(usage_now().threads, 1);
    ASSERT_SOUND();
}

static void limit_addresses(size_t room)
{
    struct rlimit limit;
    getrlimit(RLIMIT_AS, &limit);
    limit.rlim_cur = process_bytes(MAPPED) + room;
    REQUIRE(setrlimit(RLIMIT_AS, &limit) == 0);
}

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
