/* What a report says in hardened mode, and which crashes it leaves alone. */
#include "helpers.h"

#include <sys/mman.h>

/* The asm keeps each call from being a jump, which would leave no trace of the function. */
__attribute__((noinline)) static void *allocating_site(size_t size)
{
    void *block = malloc(size);
    __asm__ volatile("" : "+r"(block));
    return block;
}

__attribute__((noinline)) static void freeing_site(void *block)
{
    free(block);
    __asm__ volatile("");
}

static void *free_in_thread(void *block)
{
    freeing_site(block);
    return NULL;
}

static void write_after_another_threads_free(size_t size)
{
    void *block = allocating_site(size);
    run_in_thread(free_in_thread, opaque(block));
    poke(block, 17);
}

static void free_twice(size_t size)
{
    void *block = allocating_site(size);
    freeing_site(opaque(block));
    free(block);
}

static void assert_site(const char *heading, uintptr_t function)
{
    ASSERT_SAID(heading);
    const char *frame = strstr(strstr(outcome.errors, heading), "#0 ");
    ck_assert_uint_lt(strtoul(frame + 3, NULL, 16) - function, 48);
    ck_assert_ptr_nonnull(strstr(frame, "/test_malloc_reports+0x"));
}

static void assert_block_and_sites(size_t size)
{
    char words[64];
    snprintf(words, sizeof words, " %zu-byte block", size);
    ASSERT_SAID(words);
    assert_site("Allocated at:", (uintptr_t)allocating_site);
    assert_site("Freed at:", (uintptr_t)freeing_site);
}

TEST_ROUNDS(a_report_names_the_size_the_offset_and_both_sites, COUNT_OF(each_kind))
{
    ASSERT_STOPS(write_after_another_threads_free, each_kind[round], "write after free");
    ASSERT_SAID("at offset 17,");
    assert_block_and_sites(each_kind[round]);
    ASSERT_STOPS(free_twice, each_kind[round], "double free");
    assert_block_and_sites(each_kind[round]);
}

__attribute__((noinline)) static void *resizing_site(void *block, size_t size)
{
    block = realloc(block, size);
    __asm__ volatile("" : "+r"(block));
    return block;
}

static void grow_then_overflow(size_t size)
{
    poke(resizing_site(allocating_site(size), size + 1), (ptrdiff_t)size + 1);
}

TEST_ROUNDS(a_resized_block_belongs_to_the_call_that_resized_it, COUNT_OF(each_kind))
{
    ASSERT_STOPS(grow_then_overflow, each_kind[round], "overflow");
    assert_site("Allocated at:", (uintptr_t)resizing_site);
}

/* The documented window: 16 later frees of its size for a small block, 256 KiB for a larger. */
static void free_again_at_the_windows_end(size_t size)
{
    void *block = malloc(size);
    free(opaque(block));
    for (size_t i = 0; i < (size <= 1032 ? 15 : 256 * KIB / (size + 16) - 1); i++) {
        free(opaque(malloc(size)));
    }
    for (int i = 0; i < 200; i++) {
        (void)opaque(malloc(size));
    }
    free(block);
}

TEST_ROUNDS(a_double_free_is_certain_within_the_window, 2)
{
    ASSERT_STOPS(free_again_at_the_windows_end, each_kind[round], "double free");
}

static void run_off_the_end(size_t size)
{
    char *block = malloc(size);
    for (ptrdiff_t i = 0;; i++) {
        poke(block, i);
    }
}

static void read_off_the_front(size_t size)
{
    const volatile char *block = opaque(malloc(size));
    for (;; block--) {
        (void)*block;
    }
}

static void read_the_old_place_of_a_grown_block(size_t size)
{
    volatile char *block = opaque(malloc(size));
    (void)opaque(realloc(opaque((void *)block), 10 * size));
    (void)*block;
}

static void skip_to_the_pages_end(size_t size)
{
    char *block = malloc(size);
    poke(block, (ptrdiff_t)size + 1000);
    free(realloc(opaque(block), size + 2000));
}

TEST(a_large_block_is_fenced_and_its_whole_margin_is_checked)
{
    ASSERT_STOPS(run_off_the_end, MIB, "overflow");
    ASSERT_STOPS(read_off_the_front, MIB, "read out of bounds");
    ASSERT_STOPS(read_the_old_place_of_a_grown_block, MIB, "read after free");
    ASSERT_STOPS(skip_to_the_pages_end, MIB, "overflow");
}

static void crash(size_t how)
{
    char *large = opaque(valloc(MIB)); /* so that the handler is installed */
    if (how == 0) {
        poke(NULL, 8);
    } else if (how == 1) {
        raise(SIGSEGV);
    } else {
        mprotect(large, (size_t)getpagesize(), PROT_READ);
        poke(large, 0);
    }
}

TEST_ROUNDS(other_crashes_are_left_as_they_were, 3)
{
    run_in_child(crash, (size_t)round, &outcome);
    ck_assert_int_eq(outcome.signal, SIGSEGV);
    ck_assert_ptr_null(strstr(outcome.errors, "picket"));
}

static void exit_quietly(int number)
{
    _exit(number == SIGSEGV ? 0 : 1);
}

static void handle_it_myself(size_t before_any_large_block)
{
    if (!before_any_large_block) {
        (void)opaque(malloc(MIB));
    }
    signal(SIGSEGV, exit_quietly);
    run_off_the_end(MIB);
}

TEST_ROUNDS(a_programs_own_handler_is_left_as_it_was, 2)
{
    ASSERT_SILENT(handle_it_myself, (size_t)round);
}

static void print_then_overflow(size_t size)
{
    dup2(STDERR_FILENO, STDOUT_FILENO);
    printf("still in the buffer");
    poke(malloc(size), (ptrdiff_t)size);
}

TEST(an_abort_at_exit_loses_no_output)
{
    ASSERT_STOPS(print_then_overflow, 10, "overflow");
    ASSERT_SAID("still in the buffer");
}
