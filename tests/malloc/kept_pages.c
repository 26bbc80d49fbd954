/* The pages of freed large blocks, and the next blocks that get them. */
#include "footprint.h"

#include <stdatomic.h>

#ifndef MREMAP_DONTUNMAP
#define MREMAP_DONTUNMAP 4
#endif

static const size_t sizes[] = {200000, 5 * MIB};

static bool kernel_moves_pages(void)
{
    void *page = mmap(NULL, 1, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return mremap(page, 1, 1, MREMAP_MAYMOVE | MREMAP_DONTUNMAP, NULL) != MAP_FAILED;
}

/* Returns the block, freed. */
static char *fill_and_free(size_t size)
{
    char *block = memset(opaque(malloc(size)), 'u', size);
    free(opaque(block));
    return block;
}

TEST_ROUNDS(a_loop_faults_its_pages_in_once, COUNT_OF(sizes))
{
    (void)fill_and_free(sizes[round]);
    const size_t before = page_faults();
    for (int i = 0; i < 1500; i++) {
        (void)fill_and_free(sizes[round] - (size_t)i % 3 * 20000);
    }
    ck_assert(page_faults() - before < 100 * pages_in(sizes[round]) || !kernel_moves_pages());
    ASSERT_SOUND();
}

static void read_at_the_end_of_its_window(size_t size)
{
    volatile char *block = fill_and_free(size);
    for (size_t later = 2; later < 1024 && later * (size + 8 * KIB) < 256 * MIB; later++) {
        (void)fill_and_free(size);
    }
    (void)block[size / 2];
}

static void write_while_another_has_its_pages(size_t size)
{
    char *block = fill_and_free(size);
    (void)opaque(malloc(size));
    poke(block, (ptrdiff_t)size - 1);
}

TEST_ROUNDS(the_freed_block_still_stops_reads_and_writes, COUNT_OF(sizes))
{
    ASSERT_STOPS(read_at_the_end_of_its_window, sizes[round], "read after free");
    ASSERT_STOPS(write_while_another_has_its_pages, sizes[round], "write after free");
    ASSERT_SAID("noticed by a guard page");
}

static const size_t next_sizes[] = {MIB, MIB - 4 * KIB, 300 * KIB, 3 * MIB};

TEST_ROUNDS(calloc_zeroes_them, COUNT_OF(next_sizes))
{
    (void)fill_and_free(MIB);
    ck_assert(is_filled(opaque(calloc(1, next_sizes[round])), next_sizes[round], 0));
    ASSERT_SOUND();
}

static void write_a_page_too_far(size_t size)
{
    (void)fill_and_free(MIB);
    poke(malloc(size), (ptrdiff_t)size + getpagesize());
    _exit(0);
}

TEST_ROUNDS(the_guard_follows_a_block_of_any_length, COUNT_OF(next_sizes))
{
    ASSERT_STOPS(write_a_page_too_far, next_sizes[round], "overflow");
}

TEST(a_growing_block_takes_over_the_spare_pages_in_place)
{
    (void)fill_and_free(8 * MIB);
    char *block = realloc(opaque(malloc(1)), 128 * KIB);
    const uintptr_t first = (uintptr_t)block;
    for (size_t size = 128 * KIB; size < 8 * MIB; size += KIB) {
        block = realloc(block, size + KIB);
        memset(block + size, 'g', KIB);
    }
    ck_assert((uintptr_t)block == first || !kernel_moves_pages());
    ck_assert(is_filled(block + 128 * KIB, 8 * MIB - 128 * KIB, 'g'));
    ck_assert(picket_process_find(block + 8 * MIB - 1, &(picket_block){0}));
    ASSERT_SOUND();
}

TEST(they_are_bounded_and_malloc_trim_gives_them_back)
{
    void *blocks[40];
    const size_t before = process_bytes(RESIDENT);
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        blocks[i] = memset(malloc(5 * MIB), 1, 5 * MIB);
    }
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        free(blocks[i]);
    }
    ck_assert_uint_le(process_bytes(RESIDENT), before + 68 * MIB);
    (void)malloc_trim(0);
    ck_assert_uint_le(process_bytes(RESIDENT), before + 4 * MIB);
}

/* In the second round a live block has them as spare pages. */
TEST_ROUNDS(they_go_back_after_the_delay, 2)
{
    const size_t low = process_bytes(RESIDENT) + 10 * MIB;
    (void)fill_and_free(24 * MIB);
    char *block = round != 0 ? memset(malloc(4 * MIB), 'k', 4 * MIB) : NULL;
    for (size_t step = 0; step < 600 && process_bytes(RESIDENT) > low; step++) {
        usleep(50000);
        free(opaque(malloc(2000 + 16 * step)));
    }
    ck_assert_uint_le(process_bytes(RESIDENT), low);
    ck_assert(block == NULL || is_filled(block, 4 * MIB, 'k'));
    free(block);
    (void)fill_and_free(4 * MIB);
    ASSERT_SOUND();
}

TEST(the_next_block_does_not_inherit_a_protection)
{
    char *block = opaque(malloc(MIB));
    const uintptr_t offset = (uintptr_t)block % (uintptr_t)getpagesize();
    REQUIRE(mprotect(block - offset, MIB + offset, PROT_READ) == 0);
    free(block);
    (void)fill_and_free(MIB);
    ASSERT_SOUND();
}

TEST(the_next_block_does_not_inherit_a_shared_mapping)
{
    const size_t page = (size_t)getpagesize();
    const int file = fileno(tmpfile());
    char *block = opaque(malloc(MIB));
    char *inner = block + 2 * page - (uintptr_t)block % page;
    char stored = 'x';
    REQUIRE(ftruncate(file, (off_t)page) == 0);
    REQUIRE(mmap(inner, page, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, file, 0) == inner);
    free(block);
    (void)fill_and_free(MIB);
    ck_assert(pread(file, &stored, 1, 0) == 1 && stored == 0);
}

static char *_Atomic watched;
static atomic_size_t unmapped;

static void *watch_for_gaps(void *unused)
{
    for (char *page = NULL; (page = watched) != NULL;) {
        unmapped += msync(page, 1, MS_ASYNC) != 0 && page == watched;
    }
    return unused;
}

TEST(its_address_stays_reserved_while_its_pages_move)
{
    pthread_t watcher;
    char *block = malloc(200000);
    watched = block - (uintptr_t)block % (uintptr_t)getpagesize();
    pthread_create(&watcher, NULL, watch_for_gaps, NULL);
    for (int i = 0; i < 2000; i++) {
        free(opaque(i % 2 != 0 ? realloc(block, 500000) : block));
        block = malloc(200000);
        (void)malloc_trim(0);
        watched = block - (uintptr_t)block % (uintptr_t)getpagesize();
    }
    watched = NULL;
    pthread_join(watcher, NULL);
    ck_assert_uint_eq(unmapped, 0);
}
