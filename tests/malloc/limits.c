/* Programs that limit or lock their memory. */
#include "footprint.h"

#include "malloc/base/private.h"

#include <sys/syscall.h>

static bool can_map(size_t size)
{
    void *pages = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return pages != MAP_FAILED && munmap(pages, size) == 0;
}

static size_t locked_bytes(void)
{
    char text[4096] = "";
    const int file = open("/proc/self/status", O_RDONLY);
    REQUIRE(read(file, text, sizeof text - 1) > 0);
    close(file);
    return strtoul(strstr(text, "VmLck:") + strlen("VmLck:"), NULL, 10) * KIB;
}

/* Root has no limit on locked memory. */
static void be_an_ordinary_user(void)
{
    REQUIRE(geteuid() != 0 || setuid(65534) == 0 || errno == EINVAL);
}

static void allocate_under_a_lock(size_t locks_each)
{
    be_an_ordinary_user();
    REQUIRE(locks_each != 0 || mlockall(MCL_FUTURE) == 0);
    for (size_t i = 0; i < 100; i++) {
        const size_t size = 200000 + i % 7 * 9000;
        void *block = opaque(malloc(size));
        REQUIRE(block != NULL && (locks_each == 0 || mlock(block, size) == 0));
        free(i % 2 != 0 ? realloc(block, 2 * size) : block);
    }
    _exit(locked_bytes() < MIB ? 0 : 1);
}

TEST_ROUNDS(freed_blocks_do_not_count_as_locked, 2)
{
    ASSERT_SILENT(allocate_under_a_lock, (size_t)round);
}

static void lock_after_freeing(size_t unused)
{
    (void)unused;
    for (int i = 0; i < 100; i++) {
        free(opaque(malloc(MIB)));
    }
    const size_t mapped = process_bytes(MAPPED);
    (void)mlockall(MCL_CURRENT | MCL_ONFAULT);
    _exit(process_bytes(MAPPED) + 100 * MIB <= mapped ? 0 : 1);
}

TEST(mlockall_does_not_have_to_lock_freed_blocks)
{
    ASSERT_SILENT(lock_after_freeing, 0);
}

TEST(after_mlockall_a_large_block_is_resident)
{
    void *block = opaque(malloc(MIB));
    if (mlockall(MCL_CURRENT) != 0) {
        ck_assert_int_ne(errno, EINVAL); /* this user may not lock that much */
        return;
    }
    const size_t before = page_faults();
    memset(block, 1, MIB);
    ck_assert_uint_lt(page_faults() - before, 4);
}

static void limit_data(size_t room)
{
    struct rlimit limit;
    getrlimit(RLIMIT_DATA, &limit);
    limit.rlim_cur = process_bytes(MAPPED) + room;
    REQUIRE(prlimit(0, RLIMIT_DATA, &limit, NULL) == 0);
}

TEST_ROUNDS(freed_blocks_leave_room_under_a_limit, 2)
{
    (round == 0 ? limit_addresses : limit_data)(100 * MIB);
    for (int i = 0; i < 300; i++) {
        free(opaque(malloc(i % 100 == 99 ? 30 * MIB : MIB)));
    }
    ck_assert(can_map(85 * MIB));
}

TEST(a_limit_that_comes_later_finds_room_too)
{
    struct rlimit limit;
    getrlimit(RLIMIT_AS, &limit);
    limit.rlim_cur = process_bytes(MAPPED) + 100 * MIB;
    for (int i = 0; i < 200; i++) {
        free(opaque(malloc(MIB)));
    }
    REQUIRE(setrlimit(RLIMIT_AS, &limit) == 0);
    ck_assert(can_map(85 * MIB));
}

TEST(the_limit_of_a_vfork_child_is_not_the_parents)
{
    const struct rlimit limit = {MIB, MIB};
    void *block = opaque(malloc(MIB));
    free(opaque(block));
    /* NOLINTNEXTLINE(clang-analyzer-security.insecureAPI.vfork): as spawning programs do */
    if (vfork() == 0) {
        /* NOLINTNEXTLINE(clang-analyzer-unix.Vfork): likewise */
        _exit(setrlimit(RLIMIT_AS, &limit));
    }
    wait(NULL);
    ck_assert(picket_process_find(block, &(picket_block){0}));
}

/* A little less than the process may have now. */
static struct rlimit lower_limit(void)
{
    const size_t limit = picket_private_address_limit();
    const size_t lower = (limit < SIZE_MAX / 2 ? limit : SIZE_MAX / 2) - MIB;
    return (struct rlimit){lower, lower};
}

TEST(only_a_limit_that_is_lowered_ends_the_quarantine)
{
    const struct rlimit limit = lower_limit();
    for (int i = 0; i < 2; i++) {
        void *block = malloc(MIB);
        free(opaque(block));
        REQUIRE(setrlimit(RLIMIT_AS, &limit) == 0);
        ck_assert_int_eq(picket_process_find(block, &(picket_block){0}), i != 0);
    }
}

TEST(limits_are_read_only_when_one_on_memory_is_set_through_libc)
{
    const struct rlimit limit = lower_limit();
    REQUIRE(syscall(SYS_prlimit64, 0, RLIMIT_DATA, &limit, NULL) == 0);
    ck_assert_int_eq(setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0}), 0);
    ck_assert_int_eq(setrlimit(RLIMIT_DATA, &(struct rlimit){2, 1}), -1);
    ck_assert_int_eq(prlimit(0, RLIMIT_DATA, NULL, &(struct rlimit){0}), 0);
    ck_assert_uint_gt(picket_private_address_limit(), limit.rlim_cur);
    ck_assert_int_eq(setrlimit(RLIMIT_DATA, &limit), 0);
    ck_assert_uint_eq(picket_private_address_limit(), limit.rlim_cur);
}

TEST(a_refused_limit_fails_as_usual)
{
    errno = 0;
    ck_assert(setrlimit(RLIMIT_AS, &(struct rlimit){2, 1}) == -1 && errno == EINVAL);
    ck_assert(mlockall(0) == -1 && errno == EINVAL);
}

TEST(a_large_block_gets_the_addresses_that_small_ones_had)
{
    size_t count = SIZE_MAX;
    limit_addresses(100 * MIB);
    free_chain(allocate_chain(100, &count));
    ck_assert_ptr_nonnull(opaque(malloc(80 * MIB)));
    count = 50000;
    free_chain(allocate_chain(100, &count));
    ck_assert_uint_eq(count, 50000);
    ASSERT_SOUND();
}
