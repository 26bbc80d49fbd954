/* memcpy and its kin. Each call touches exactly `size` bytes of a block: it must pass on a block of
 * that size, and be stopped on one that is a byte shorter. */
#include "fixture.h"

#include <string.h>

#define TEXT "picket"

static char spare[16];
static volatile uintptr_t sink;

/* Neither is known to the compiler, which would otherwise replace the calls. */
static const char *volatile text = TEXT;
static volatile size_t one = 1;

#define CALLS(CALL)                                                                                \
    CALL(memcpy_to, WRITES, 7, memcpy(block, text, 7 * one))                                       \
    CALL(memcpy_from, READS, 7, memcpy(spare, block, 7 * one))                                     \
    CALL(memcpy_of_a_constant_size, WRITES, 7, memcpy(block, text, 7))                             \
    CALL(memmove_to, WRITES, 7, memmove(block, text, 7 * one))                                     \
    CALL(memmove_from, READS, 7, memmove(block, block + 1, 6 * one))                               \
    CALL(memset, WRITES, 7, memset(block, 0, 7 * one))                                             \
    CALL(memset_of_a_constant_size, WRITES, 7, memset(block, 0, 7))                                \
    CALL(memcmp_first, READS, 7, memcmp(block, text, 7 * one))                                     \
    CALL(memcmp_to_a_difference, READS, 4, memcmp("picnic", block, 7 * one))                       \
    CALL(memchr_to_a_match, READS, 4, memchr(block, 'k', 100 * one))                               \
    CALL(memchr_in_vain, READS, 5, memchr(block, 'z', 5 * one))                                    \
    CALL(strlen, READS, 7, strlen(block))                                                          \
    CALL(strnlen_to_the_end, READS, 7, strnlen(block, 100 * one))                                  \
    CALL(strnlen_to_the_limit, READS, 3, strnlen(block, 3 * one))                                  \
    CALL(strcpy_to, WRITES, 7, strcpy(block, text))                                                \
    CALL(strcpy_from, READS, 7, strcpy(spare, block))                                              \
    CALL(strcpy_of_a_constant, WRITES, 7, strcpy(block, TEXT))                                     \
    CALL(stpcpy, WRITES, 7, stpcpy(block, text))                                                   \
    CALL(strncpy_with_padding, WRITES, 11, strncpy(block, text, 11 * one))                         \
    CALL(strncpy_from, READS, 7, strncpy(spare, block, 11 * one))                                  \
    CALL(strcat_to, WRITES, 13, strcat(block, text))                                               \
    CALL(strcat_from, READS, 7, strcat(spare, block))                                              \
    CALL(strncat_to, WRITES, 9, strncat(block, text, 2 * one))                                     \
    CALL(strncat_from, READS, 2, strncat(spare, block, 2 * one))                                   \
    CALL(strcmp_first, READS, 7, strcmp(block, text))                                              \
    CALL(strcmp_to_a_difference, READS, 4, strcmp("picnic", block))                                \
    CALL(strncmp_first, READS, 5, strncmp(block, text, 5 * one))                                   \
    CALL(strncmp_to_the_end, READS, 7, strncmp(text, block, 100 * one))                            \
    CALL(strchr_to_a_match, READS, 4, strchr(block, 'k'))                                          \
    CALL(strchr_in_vain, READS, 7, strchr(block, 'z'))                                             \
    CALL(strrchr, READS, 7, strrchr(block, 'p'))

#define READS  PICKET_FAULT_READ_OUT_OF_BOUNDS
#define WRITES PICKET_FAULT_OVERFLOW

#define DEFINE_CALL(name, kind, size, call)                                                        \
    static void call_##name(char *block)                                                           \
    {                                                                                              \
        sink = (uintptr_t)(call);                                                                  \
    }
/* NOLINTNEXTLINE(clang-analyzer-security.insecureAPI.strcpy,readability-non-const-parameter) */
CALLS(DEFINE_CALL)

#define LIST_CALL(name, kind, size, call) {#name, call_##name, kind, size},
static const struct call {
    const char *name;
    void (*run)(char *block);
    picket_fault_kind kind;
    size_t size;
} calls[] = {CALLS(LIST_CALL)};

/* The whole text goes in, though it may end in the slack. */
static PICKET_UNCHECKED char *block_with_text(size_t size)
{
    volatile char *block = picket_malloc(heap, size);
    for (size_t i = 0; i < sizeof TEXT; i++) {
        block[i] = TEXT[i];
    }
    return (char *)block;
}

static unsigned faults_of(const struct call *call, size_t size)
{
    start(MEMORY_SIZE, (picket_config){0});
    spare[0] = '\0';
    call->run(block_with_text(size));
    return faults;
}

TEST_ROUNDS(a_call_is_judged_by_the_bytes_that_it_touches, COUNT_OF(calls))
{
    const struct call *call = &calls[round];
    ck_assert_msg(faults_of(call, call->size) == 0, "%s: a false alarm", call->name);
    ck_assert_msg(faults_of(call, call->size - 1) != 0, "%s: missed", call->name);
    ck_assert_int_eq(last_fault.kind, call->kind);
    ck_assert_int_eq(last_fault.offset, call->size - 1);
}

TEST(no_bytes_may_be_anywhere)
{
    start(MEMORY_SIZE, (picket_config){0});
    const size_t none = one - 1;
    sink = (uintptr_t)memcpy(memory + 1, memory + 9, none) + (uintptr_t)memchr(memory, 0, none) +
           (uintptr_t)strncmp((char *)memory, text, none);
    ck_assert_uint_eq(faults, 0);
}

TEST(a_copy_that_runs_into_a_heap_from_below_is_stopped)
{
    const picket_config config = {.on_fault = count_fault};
    start(MEMORY_SIZE, config);
    ck_assert_int_eq(picket_heap_init(&heap, memory + 8, MEMORY_SIZE - 8, &config), PICKET_OK);
    sink = (uintptr_t)memcpy(spare, memory, 8 * one);
    ck_assert_uint_eq(faults, 0);
    sink = (uintptr_t)memcpy(spare, memory, 9 * one);
    ck_assert_uint_eq(faults, 1);
}

TEST(the_wrappers_give_the_results_of_the_library)
{
    start(MEMORY_SIZE, (picket_config){0});
    char *block = block_with_text(20);
    /* NOLINTBEGIN(clang-analyzer-security.insecureAPI.strcpy) */
    ck_assert_ptr_eq(strcpy(block, text), block);
    ck_assert_ptr_eq(stpcpy(block + 1, text), block + 7);
    ck_assert_ptr_eq(strcat(block, text), block);
    /* NOLINTEND(clang-analyzer-security.insecureAPI.strcpy) */
    ck_assert_ptr_eq(strncat(block, text, 2 * one), block);
    ck_assert_str_eq(block, "ppicketpicketpi");
    ck_assert_uint_eq(strlen(block) + strnlen(block, 4 * one), 15 + 4);
    ck_assert_ptr_eq(strchr(block, 'k'), block + 4);
    ck_assert_ptr_eq(strrchr(block, 'k'), block + 10);
    ck_assert_ptr_eq(memchr(block, 't', 15 * one), block + 6);
    ck_assert(memcmp(block, text, 6 * one) > 0 && strcmp(text, block) < 0);
    ck_assert(strncmp(block, text, one) == 0 && strncmp(block, text, 2 * one) > 0);
    ck_assert_uint_eq(faults, 0);
}
