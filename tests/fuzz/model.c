/* picket::fuzz finds each classic bug, shortens it and names it, and blames no correct allocator.
 */
#include "support/suite.h"

#include "small_malloc.h"

#include <picket/fuzz.h>

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static picket_fuzz_allocator small = {
    .malloc = my_malloc,
    .free = my_free,
    .calloc = my_calloc,
    .realloc = my_realloc,
};

static char said[16384];

static picket_fuzz_result fuzz(enum small_bug bug, unsigned count)
{
    small_bug = bug;
    FILE *log = tmpfile();
    const int terminal = dup(STDERR_FILENO);
    dup2(fileno(log), STDERR_FILENO);
    const picket_fuzz_result result = picket_fuzz_random(&small, 1, count);
    dup2(terminal, STDERR_FILENO);
    rewind(log);
    said[fread(said, 1, sizeof said - 1, log)] = '\0';
    fclose(log);
    return result;
}

static void assert_said(const char *text)
{
    ck_assert_msg(strstr(said, text) != NULL, "'%s' is not in: %.2000s", text, said);
}

static int calls_in_program(void)
{
    int calls = 0;
    for (const char *at = strstr(said, "int main"); (at = strstr(at + 1, "my_")) != NULL;) {
        calls++;
    }
    return calls;
}

static const struct {
    enum small_bug bug;
    int calls;
    const char *sentence;
} findings[] = {
    {NO_MERGING, 3, "succeeds on a new heap, but not once every block has been freed again"},
    {MERGES_STRANGERS, 3, " the live "},
    {SPLIT_UNDERFLOWS, 4, " the live "},
    {SIZE_WRAPS, 1, "the size wraps"},
    {NO_ALIGNMENT, 2, "my_malloc(1) returns an address that is not aligned: it is 1 past"},
    {PRODUCT_WRAPS, 1, "the product wraps"},
    {NO_ZEROING, 3, "my_calloc(1, 1) returns a block whose byte 0 is not zero"},
    {COPIES_TOO_LITTLE, 2, "my_realloc(p1, 1) does not keep the block's contents: byte 0"},
    {FAILED_REALLOC_FREES, 3, "returns a block that overlaps the live"},
    {CRASHES_AT_NULL, 1, "my_free(NULL) crashes"},
    {LOOPS, 4, "my_free(p2) does not return"},
};

TEST_ROUNDS(each_bug_is_found_and_shortened, COUNT_OF(findings))
{
    ck_assert_int_eq(fuzz(findings[round].bug, 500), PICKET_FUZZ_FINDING);
    assert_said(findings[round].sentence);
    ck_assert_msg(calls_in_program() <= findings[round].calls, "too long: %.2000s", said);
}

TEST(a_correct_allocator_passes_in_silence)
{
    ck_assert_int_eq(fuzz(NO_BUG, 100), PICKET_FUZZ_PASSED);
    ck_assert_str_eq(said, "");
}

TEST(an_exit_may_stand_for_null_and_is_noted)
{
    ck_assert_int_eq(fuzz(EXITS_WHEN_FULL, 30), PICKET_FUZZ_PASSED);
    assert_said("note: it exits or aborts when full");
}

TEST(each_option_excuses_its_bug)
{
    small.no_merging = true;
    ck_assert_int_eq(fuzz(NO_MERGING, 20), PICKET_FUZZ_PASSED);
    small.no_huge = true;
    ck_assert_int_eq(fuzz(SIZE_WRAPS, 20), PICKET_FUZZ_PASSED);
    small.no_null = true;
    ck_assert_int_eq(fuzz(CRASHES_AT_NULL, 20), PICKET_FUZZ_PASSED);
    small.alignment = 1;
    ck_assert_int_eq(fuzz(NO_ALIGNMENT, 20), PICKET_FUZZ_PASSED);
}

TEST(a_stricter_alignment_is_checked)
{
    small.alignment = 16;
    ck_assert_int_eq(fuzz(NO_BUG, 20), PICKET_FUZZ_FINDING);
    assert_said("it is 8 past a multiple of 16");
}

#if SIZE_MAX > UINT32_MAX
/* No size that it lets through can wrap, but it takes mmap's answer on trust. */
static void *map_unchecked(size_t size)
{
    const int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
    /* cppcheck-suppress invalidFunctionArg ; an anonymous mapping takes -1 for its file */
    return size > SIZE_MAX / 4 ? NULL : mmap(NULL, size + 1, PROT_READ | PROT_WRITE, flags, -1, 0);
}

static void keep_block(void *block)
{
    (void)block;
}

TEST(a_refusal_by_the_system_must_be_passed_on)
{
    small = (picket_fuzz_allocator){.malloc = map_unchecked, .free = keep_block};
    ck_assert_int_eq(fuzz(NO_BUG, 100), PICKET_FUZZ_FINDING);
    assert_said("a failure goes unchecked");
    ck_assert_int_eq(calls_in_program(), 1);
    small.no_huge = true;
    ck_assert_int_eq(fuzz(NO_BUG, 20), PICKET_FUZZ_PASSED);
}
#endif

static void *serve_nothing(size_t size)
{
    (void)size;
    return NULL;
}

TEST(what_cannot_be_tested_does_not_pass)
{
    small.malloc = serve_nothing;
    ck_assert_int_eq(fuzz(NO_BUG, 1), PICKET_FUZZ_UNUSABLE);
    assert_said("does it need an init function?");
    small.alignment = 12;
    ck_assert_int_eq(fuzz(NO_BUG, 1), PICKET_FUZZ_UNUSABLE);
    assert_said("power of two");
    small.free = NULL;
    ck_assert_int_eq(fuzz(NO_BUG, 1), PICKET_FUZZ_UNUSABLE);
    assert_said("needs a malloc and a free");
}
