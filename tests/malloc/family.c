/* The malloc family behaves as glibc's does. This suite runs in every mode. */
#include "helpers.h"

#include <dlfcn.h>

void free_sized(void *pointer, size_t size);
void free_aligned_sized(void *pointer, size_t alignment, size_t size);

#define ASSERT_FAILS(call, error)                                                                  \
    do {                                                                                           \
        errno = 0;                                                                                 \
        const void *result = opaque(call);                                                         \
        const int number = errno;                                                                  \
        ck_assert_ptr_null(result);                                                                \
        ck_assert_int_eq(number, error);                                                           \
    } while (0)

/* Only Picket knows exactly what was asked for. */
static void check_and_free(void *block, size_t alignment, size_t size)
{
    REQUIRE(block != NULL);
    REQUIRE((uintptr_t)opaque(block) % alignment == 0);
    REQUIRE(malloc_usable_size(block) == size);
    free(memset(block, 0xFF, size));
}

TEST(every_size_is_aligned_and_exact)
{
    for (size_t size = 0; size < MIB; size += size < 1100 ? 1 : 1 + size / 16) {
        check_and_free(malloc(size), 16, size);
    }
    ASSERT_SOUND();
}

TEST(size_zero_gives_distinct_blocks)
{
    void *blocks[] = {malloc(0), malloc(0), calloc(0, 0), realloc(opaque(NULL), 0), valloc(0)};
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        for (size_t j = 0; j < i; j++) {
            ck_assert_ptr_ne(opaque(blocks[i]), blocks[j]);
        }
        check_and_free(blocks[i], 16, 0);
    }
    ck_assert_uint_eq(malloc_usable_size(NULL), 0);
}

TEST_ROUNDS(calloc_zeroes_reused_memory, COUNT_OF(each_kind))
{
    const size_t size = each_kind[round];
    for (size_t used = 0; used < 100 * size && used < MIB; used += size) {
        void *block = opaque(calloc(size / 4, 4));
        REQUIRE(is_filled(block, size, 0));
        check_and_free(block, 16, size);
    }
}

TEST(each_aligned_function_is_served)
{
    const size_t page = (size_t)getpagesize();
    for (size_t alignment = 8; alignment <= 2 * MIB; alignment *= 2) {
        for (size_t i = 0; i < COUNT_OF(each_kind); i++) {
            void *block = NULL;
            REQUIRE(posix_memalign(&block, alignment, each_kind[i]) == 0);
            check_and_free(block, alignment, each_kind[i]);
            check_and_free(aligned_alloc(alignment, each_kind[i]), alignment, each_kind[i]);
            check_and_free(memalign(alignment, 0), alignment, 0);
        }
    }
    check_and_free(valloc(100), page, 100);
    check_and_free(pvalloc(page + 1), page, 2 * page);
    ASSERT_SOUND();
}

TEST(odd_alignments_are_treated_as_glibc_does)
{
    static const size_t refused[] = {0, sizeof(void *) / 2, 24};
    for (size_t i = 0; i < COUNT_OF(refused); i++) {
        void *block = &block;
        ck_assert_int_eq(posix_memalign(&block, refused[i], 10), EINVAL);
        ck_assert_ptr_eq(block, &block);
    }
    check_and_free(memalign(opaque_size(0), 10), 16, 10);
    check_and_free(aligned_alloc(opaque_size(3), 10), 16, 10);
    check_and_free(memalign(opaque_size(48), 10), 64, 10);
    ASSERT_FAILS(memalign(opaque_size(SIZE_MAX / 2 + 2), 10), EINVAL);
    ASSERT_FAILS(memalign(opaque_size(SIZE_MAX / 2 + 1), 10), ENOMEM);
}

TEST_ROUNDS(too_much_fails_with_enomem_and_changes_nothing, COUNT_OF(each_kind))
{
    static const size_t sizes[] = {SIZE_MAX, SIZE_MAX - 7, SIZE_MAX / 2 + 1,
                                   SIZE_MAX / 2 - 9 * MIB};
    void *kept = memset(malloc(each_kind[round]), 7, each_kind[round]);
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        const size_t size = opaque_size(sizes[i]);
        void *block = &block;
        ASSERT_FAILS(malloc(size), ENOMEM);
        ASSERT_FAILS(calloc(size, 1), ENOMEM);
        ASSERT_FAILS(pvalloc(size), ENOMEM);
        ASSERT_FAILS(realloc(opaque(kept), size), ENOMEM);
        ck_assert_int_eq(posix_memalign(&block, 4096, size), ENOMEM);
        ck_assert_ptr_eq(block, &block);
    }
    ASSERT_FAILS(calloc(opaque_size(SIZE_MAX / 2 + 2), 2), ENOMEM);
    ASSERT_FAILS(reallocarray(opaque(kept), opaque_size(SIZE_MAX / 2 + 2), 2), ENOMEM);
    ck_assert(is_filled(kept, each_kind[round], 7));
    ck_assert_uint_eq(usage_now().failed_calls, 5 * COUNT_OF(sizes) + 2);
    ASSERT_SOUND();
}

TEST_ROUNDS(success_leaves_errno_alone, COUNT_OF(each_kind))
{
    volatile int *error = &errno;
    *error = EDOM;
    for (int i = 0; i < 100; i++) {
        free(opaque(realloc(opaque(malloc(each_kind[round])), 2 * each_kind[round])));
    }
    REQUIRE(realloc(opaque(malloc(each_kind[round])), 0) == NULL);
    REQUIRE(reallocarray(opaque(malloc(each_kind[round])), 0, 9) == NULL);
    free(opaque(NULL));
    REQUIRE(*error == EDOM);
}

TEST(realloc_keeps_the_contents_between_any_two_sizes)
{
    static const size_t sizes[] = {1,    8,      9,      24,     1032, 1033,
                                   9000, 131071, 131072, 140000, MIB,  3 * MIB};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        for (size_t j = 0; j < COUNT_OF(sizes); j++) {
            void *old = i % 2 != 0 ? malloc(sizes[i]) : memalign(4096, sizes[i]);
            void *block = realloc(memset(old, 'r', sizes[i]), sizes[j]);
            REQUIRE(is_filled(block, sizes[i] < sizes[j] ? sizes[i] : sizes[j], 'r'));
            check_and_free(block, 16, sizes[j]);
        }
    }
    ASSERT_SOUND();
}

TEST_ROUNDS(sized_frees_take_the_right_size, COUNT_OF(each_kind))
{
    const size_t size = each_kind[round];
    const size_t before = usage_now().used_blocks;
    free_sized(realloc(malloc(1), size), size);
    free_aligned_sized(aligned_alloc(256, size), 256, size);
    free_sized(NULL, size);
    ck_assert_uint_eq(usage_now().used_blocks, before);
}

static void free_with_one_byte_less(size_t size)
{
    free_sized(malloc(size), size - 1);
}

static void free_aligned_with_one_byte_more(size_t size)
{
    free_aligned_sized(aligned_alloc(64, size), 64, size + 1);
}

TEST_ROUNDS(a_wrong_size_is_a_fault, COUNT_OF(each_kind))
{
    ASSERT_STOPS(free_with_one_byte_less, each_kind[round], "wrong size");
    ASSERT_STOPS(free_aligned_with_one_byte_more, each_kind[round], "wrong size");
}

static void ask_size_of_freed(size_t size)
{
    void *block = malloc(size);
    free(opaque(block));
    (void)opaque_size(malloc_usable_size(block));
}

TEST_ROUNDS(the_size_of_a_freed_block_is_a_fault, COUNT_OF(each_kind))
{
    ASSERT_STOPS(ask_size_of_freed, each_kind[round], "use of a freed block");
}

TEST(the_other_names_reach_the_same_heap)
{
    void *(*allocate)(size_t) = (void *(*)(size_t))dlsym(RTLD_DEFAULT, "__libc_malloc");
    void (*release)(void *) = (void (*)(void *))dlsym(RTLD_DEFAULT, "cfree");
    check_and_free(allocate(33), 16, 33);
    const size_t before = usage_now().used_blocks;
    release(malloc(33));
    ck_assert_uint_eq(usage_now().used_blocks, before);
}

#if SIZE_MAX > UINT32_MAX
#define OPERATOR_NEW "_Znwm"
#else
#define OPERATOR_NEW "_Znwj"
#endif

static void call_operator_new(size_t size)
{
    (void)((void *(*)(size_t))dlsym(RTLD_DEFAULT, OPERATOR_NEW))(size);
}

TEST(without_a_cxx_runtime_a_new_that_fails_aborts)
{
    run_in_child(call_operator_new, SIZE_MAX / 2, &outcome);
    ck_assert_int_eq(outcome.signal, SIGABRT);
    ASSERT_SAID("finds no C++ runtime to throw bad_alloc");
}

#if defined(__GLIBC__) && defined(__x86_64__)
TEST(libcs_own_table_of_symbols_leads_to_picket)
{
    void *libc = dlopen("libc.so.6", RTLD_LAZY | RTLD_NOLOAD);
    check_and_free(((void *(*)(size_t))dlsym(libc, "malloc"))(33), 16, 33);
}
#endif
