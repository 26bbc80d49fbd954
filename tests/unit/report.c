/* Faults in words, and the default handler. */
#include "fixture.h"

#include <errno.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#define AT(address) ((const void *)(uintptr_t)(address))

static const char *format(picket_fault fault)
{
    static char report[PICKET_REPORT_MAX];
    const size_t length = picket_fault_format(&fault, report, sizeof report);
    REQUIRE(length == strlen(report));
    return report;
}

TEST(a_report_says_what_where_and_who)
{
    ck_assert_str_eq(format((picket_fault){.kind = PICKET_FAULT_OVERFLOW,
                                           .operation = PICKET_OP_FREE,
                                           .block = AT(0x1230),
                                           .size = 5,
                                           .offset = 5,
                                           .owner = 0x2A}),
                     "picket: overflow, noticed by free\n"
                     "  Something wrote past the end of the 5-byte block at 0x1230, at offset 5.\n"
                     "  allocated by owner 0x2a\n");
    ck_assert_str_eq(format((picket_fault){.kind = PICKET_FAULT_DOUBLE_FREE,
                                           .operation = PICKET_OP_FREE,
                                           .pointer = AT(0x40),
                                           .size = 24,
                                           .freed_by = 1}),
                     "picket: double free, noticed by free\n"
                     "  0x40 was already freed; it was a 24-byte block.\n"
                     "  freed by owner 0x1\n");
    ck_assert_str_eq(format((picket_fault){.kind = PICKET_FAULT_DAMAGED_HEADER,
                                           .operation = PICKET_OP_VERIFY,
                                           .block = AT(0x80),
                                           .size = PICKET_SIZE_UNKNOWN,
                                           .offset = -8,
                                           .neighbour = AT(0x40)}),
                     "picket: underflow, noticed by verify\n"
                     "  Something wrote over the header of the block at 0x80, at offset -8."
                     " It may instead be an overflow of the block at 0x40.\n");
}

TEST(the_longest_report_of_each_kind_fits)
{
    for (int kind = 0; kind <= PICKET_FAULT_DAMAGED_CONTROL + 1; kind++) {
        const char *report = format((picket_fault){.kind = (picket_fault_kind)kind,
                                                   .operation = PICKET_OP_ALIGNED_ALLOC,
                                                   .pointer = AT(UINTPTR_MAX),
                                                   .block = AT(UINTPTR_MAX - 1),
                                                   .size = SIZE_MAX - 1,
                                                   .offset = PTRDIFF_MIN,
                                                   .owner = PICKET_OWNER_MAX,
                                                   .freed_by = PICKET_OWNER_MAX,
                                                   .neighbour = AT(UINTPTR_MAX),
                                                   .part = PICKET_PART_REGION});
        ck_assert(strlen(report) < PICKET_REPORT_MAX - 1 && strchr(report, '%') == NULL);
    }
}

TEST(a_report_is_cut_to_its_buffer)
{
    const picket_fault fault = {.kind = PICKET_FAULT_WILD_POINTER};
    const char *whole = format(fault);
    ck_assert_uint_eq(picket_fault_format(&fault, NULL, 0), 0);
    for (size_t capacity = 1; capacity <= strlen(whole) + 1; capacity++) {
        char buffer[PICKET_REPORT_MAX];
        memset(buffer, '#', sizeof buffer);
        REQUIRE(picket_fault_format(&fault, buffer, capacity) == capacity - 1);
        REQUIRE(memcmp(buffer, whole, capacity - 1) == 0);
        REQUIRE(buffer[capacity - 1] == '\0' && buffer[capacity] == '#');
    }
}

TEST(every_value_has_a_name_of_its_own)
{
    /* Each range takes in one value that no release has given out yet. */
    for (int one = 0; one <= PICKET_OP_SET_POLICY; one++) {
        for (int other = one + 1; other <= PICKET_OP_SET_POLICY + 1; other++) {
            REQUIRE(strcmp(picket_operation_name((picket_operation)one),
                           picket_operation_name((picket_operation)other)) != 0);
            REQUIRE(other > PICKET_FAULT_DAMAGED_CONTROL + 1 ||
                    strcmp(picket_fault_name((picket_fault_kind)one),
                           picket_fault_name((picket_fault_kind)other)) != 0);
            REQUIRE(other > PICKET_ERROR_DAMAGED + 1 ||
                    strcmp(picket_status_text((picket_status)one),
                           picket_status_text((picket_status)other)) != 0);
        }
    }
}

/* Runs `mistake` in a child, which must abort after printing `expected`. An emulator may add a
 * line of its own after that. */
static void expect_abort(void (*mistake)(void), const char *expected)
{
    int ends[2];
    ck_assert_int_eq(pipe(ends), 0);
    const pid_t child = fork();
    if (child == 0) {
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
        dup2(ends[1], STDERR_FILENO);
        mistake();
        _exit(0);
    }
    close(ends[1]);
    int status = 0;
    char printed[2 * PICKET_REPORT_MAX] = {0};
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT);
    ck_assert(read(ends[0], printed, sizeof printed - 1) > 0);
    close(ends[0]);
    ck_assert(strstr(printed + 1, "picket:") == NULL);
    printed[strlen(expected)] = '\0';
    ck_assert_str_eq(printed, expected);
}

static uint8_t *victim;

static void free_victim(void)
{
    picket_free(heap, victim);
}

TEST(the_default_handler_prints_one_report_and_aborts)
{
    ck_assert_int_eq(picket_heap_init(&heap, arena, HEAP_SIZE, NULL), PICKET_OK);
    victim = take(5);
    victim[5] = '\0';
    picket_fault fault = finding();
    fault.operation = PICKET_OP_FREE;
    expect_abort(free_victim, format(fault));
}

TEST(a_handler_that_was_overwritten_is_not_called)
{
    start();
    victim = take(5);
    memset(arena, 'x', 512);
    expect_abort(free_victim, "picket: damaged control block, noticed by free\n");
}

TEST(errno_is_left_alone)
{
    errno = EDOM;
    const picket_status status = picket_heap_init(&heap, arena, HEAP_SIZE, NULL);
    picket_free(heap, picket_malloc(heap, 1));
    const void *too_large = picket_malloc(heap, MIB);
    const int after = errno;
    ck_assert(status == PICKET_OK && too_large == NULL && after == EDOM);
}
