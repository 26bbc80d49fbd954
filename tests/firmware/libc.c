/* The C library adapter, linked with newlib, newlib-nano and picolibc in turn. */
#include "support/suite.h"

#include <picket/libc.h>

#include <errno.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/lock.h>

static picket_fault last_fault;
static int lock_depth, unlocked_calls;

/* These replace the library's empty locks, as an RTOS port does. */
#ifdef __PICOLIBC__
void __wrap___retarget_lock_acquire_recursive(_LOCK_T lock)
{
    lock_depth += lock == &__lock___libc_recursive_mutex;
}

void __wrap___retarget_lock_release_recursive(_LOCK_T lock)
{
    lock_depth -= lock == &__lock___libc_recursive_mutex;
}
#else
void __malloc_lock(struct _reent *task)
{
    (void)task;
    lock_depth++;
}

void __malloc_unlock(struct _reent *task)
{
    (void)task;
    lock_depth--;
}
#endif

static void keep_fault(const picket_fault *fault, void *context)
{
    (void)context;
    last_fault = *fault;
}

static picket_owner check_lock(void *context)
{
    (void)context;
    unlocked_calls += lock_depth == 0;
    return 0;
}

void picket_libc_configure(picket_config *config)
{
    config->on_fault = keep_fault;
    config->current_owner = check_lock;
}

static picket_counters counters(void)
{
    picket_counters result;
    ck_assert(picket_heap_counters(picket_libc_heap(), &result));
    return result;
}

/* Picket's gate refuses any block that is not its own. */
static void expect_and_free(void *block, size_t size, size_t alignment)
{
    ck_assert_ptr_nonnull(block);
    ck_assert_uint_eq(picket_usable_size(picket_libc_heap(), block), size);
    ck_assert_uint_eq(malloc_usable_size(block), size);
    ck_assert_uint_eq((uintptr_t)block % alignment, 0);
    const uint64_t frees = counters().frees;
    free(block);
    ck_assert_uint_eq(counters().frees, frees + 1);
}

static void expect_failure(void *block, int error)
{
    const bool failed = block == NULL;
    free(block);
    ck_assert(failed);
    ck_assert_int_eq(errno, error);
    errno = 0;
}

TEST(the_whole_family_lands_on_picket)
{
    void *block = NULL;
    ck_assert_int_eq(picket_libc_init(), PICKET_OK);
    expect_and_free(malloc(5), 5, 8);
    expect_and_free(calloc(3, 7), 21, 8);
    expect_and_free(realloc(malloc(5), 300), 300, 8);
    expect_and_free(reallocarray(NULL, 4, 9), 36, 8);
    expect_and_free(aligned_alloc(64, 128), 128, 64);
    expect_and_free(memalign(256, 10), 10, 256);
    expect_and_free(valloc(10), 10, 4096);
    expect_and_free(pvalloc(10), 4096, 4096);
    ck_assert_int_eq(posix_memalign(&block, 32, 9), 0);
    expect_and_free(block, 9, 32);
}

TEST(the_librarys_own_allocations_land_on_picket)
{
    char *text = NULL;
    expect_and_free(strdup("picket"), 7, 8);
    expect_and_free(strndup("picket", 4), 5, 8);
    ck_assert_int_eq(asprintf(&text, "%d-%s", 42, "fence"), 8);
    ck_assert_str_eq(text, "42-fence");
    ck_assert_uint_gt(picket_usable_size(picket_libc_heap(), text), 8);
    free(text);
}

#ifndef __PICOLIBC__
/* picolibc's printf allocates nothing. newlib's keeps big numbers for converting a double. */
TEST(printf_allocates_from_picket)
{
    const uint64_t before = counters().allocations;
    ck_assert_int_eq(printf("%.2f\n", 1234.56), 8);
    ck_assert_uint_gt(counters().allocations, before);
}

TEST(reentrant_forms_set_their_own_errno)
{
    static struct _reent task;
    errno = 0;
    ck_assert_ptr_null(_malloc_r(&task, PTRDIFF_MAX));
    ck_assert_int_eq(task._errno, ENOMEM);
    ck_assert_int_eq(errno, 0);
    expect_and_free(_realloc_r(&task, _calloc_r(&task, 2, 2), 50), 50, 8);
    expect_and_free(_memalign_r(&task, 64, 1), 1, 64);
}
#endif

TEST(failures_set_errno)
{
    static volatile size_t huge = SIZE_MAX / 2 + 2;
    static volatile size_t uneven = 24;
    void *block = &block;
    expect_failure(malloc(huge), ENOMEM);
    expect_failure(calloc(huge, 2), ENOMEM);
    expect_failure(realloc(NULL, huge), ENOMEM);
    expect_failure(pvalloc(2 * huge - 4), ENOMEM);
    expect_failure(aligned_alloc(uneven, 48), EINVAL);
    ck_assert_int_eq(posix_memalign(&block, 2, 1), EINVAL);
    ck_assert_int_eq(posix_memalign(&block, 8, huge), ENOMEM);
    ck_assert_ptr_eq(block, &block);
    /* NOLINTNEXTLINE(clang-analyzer-optin.portability.UnixAPI) */
    expect_failure(realloc(malloc(1), 0), 0);
}

TEST(calloc_clears_a_used_block)
{
    static const char zeros[60];
    free(malloc(sizeof zeros));
    void *block = calloc(6, 10);
    ck_assert_int_eq(memcmp(block, zeros, sizeof zeros), 0);
    free(block);
}

TEST(mallinfo_counts_picket_blocks)
{
    const struct mallinfo before = mallinfo();
    void *block = malloc(1000);
    const struct mallinfo after = mallinfo();
    free(block);
    ck_assert_uint_eq(after.uordblks, before.uordblks + 1008);
    ck_assert_uint_eq(after.uordblks + after.fordblks, after.arena);
}

TEST(an_overflow_of_a_duplicated_string_is_caught)
{
    ck_assert_int_eq(last_fault.kind, PICKET_FAULT_NONE);
    ck_assert(picket_heap_verify(picket_libc_heap(), NULL));
    char *name = strdup("uart");
    name[strlen(name) + 1] = '\0';
    free(name);
    ck_assert_int_eq(last_fault.kind, PICKET_FAULT_OVERFLOW);
    ck_assert_uint_eq(last_fault.size, 5);

    picket_fault left = {0};
    (void)picket_heap_verify(picket_libc_heap(), &left);
    ck_assert_int_eq(left.kind, IS_COMPACT ? PICKET_FAULT_OVERFLOW : PICKET_FAULT_NONE);
}

#ifdef PICKET_LIBC_HISTORY
TEST(the_history_follows_a_block_through_realloc)
{
    picket_callers moved;
    picket_callers freed;
    char *volatile first = malloc(8);
    void *fence = malloc(8);
    char *volatile second = realloc(first, 2000);
    free(second);
    free(first); /* NOLINT(clang-analyzer-unix.Malloc) */
    ck_assert(picket_libc_callers(&last_fault, &moved));
    free(second); /* NOLINT(clang-analyzer-unix.Malloc) */
    ck_assert(picket_libc_callers(&last_fault, &freed));
    free(fence);
    ck_assert_ptr_eq(freed.allocated.site, moved.freed.site);
    ck_assert_ptr_ne(moved.allocated.site, moved.freed.site);
    ck_assert_ptr_ne(freed.freed.site, moved.freed.site);
}
#endif

TEST(every_call_held_the_librarys_lock)
{
    free(malloc(1));
    ck_assert_int_eq(unlocked_calls, 0);
    ck_assert_int_eq(lock_depth, 0);
}
