/* Reports as the library writes them. */
#include "debug/report/report.h"
#include "support/suite.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

static const struct finding overflow = {
    .fault = {.kind = PICKET_FAULT_OVERFLOW,
              .operation = PICKET_OP_FREE,
              .block = (void *)0x1000,
              .size = 5,
              .offset = 5},
    .noticed = {.return_address = 0x1235},
    .excerpt = {0x1000 - 2, 19, 1U << 7 | 3U << 17, "\x91\x92hello\0\xc3\xc3\xc3........"}};

static void capture_errors(void)
{
    ck_assert_int_eq(dup2(memfd_create("errors", 0), STDERR_FILENO), STDERR_FILENO);
}

static const char *contents(int descriptor)
{
    static char text[16384];
    const ssize_t length = pread(descriptor, text, sizeof text - 1, 0);
    ck_assert_int_ge(length, 0);
    text[length] = '\0';
    return text;
}

#define ASSERT_PRINTED(words)                                                                      \
    ck_assert_msg(strstr(contents(STDERR_FILENO), words) != NULL, "%s", contents(STDERR_FILENO))

TEST(a_report_has_a_fixed_layout)
{
    char expected[1024];
    snprintf(expected, sizeof expected,
             "\npicket: overflow, noticed by free (process %d)\n"
             "  Something wrote past the end of the 5-byte block at 0x1000, at offset 5.\n"
             "  Command: %s\n"
             "  Noticed at:\n"
             "    #0 0x1234  (<unknown module>)\n"
             "  Bytes, by offset in the block:\n"
             "       -16                                            91 92  |              ..|\n"
             "         0  68 65 6c 6c 6f[00]c3 c3 c3 2e 2e 2e 2e 2e 2e[2e] |hello...........|\n"
             "        16 [2e]                                              |.               |\n"
             "\n",
             getpid(), program_invocation_name);
    capture_errors();
    ck_assert(report_finding(&overflow));
    ck_assert_str_eq(contents(STDERR_FILENO), expected);
}

TEST(a_frame_names_its_module_and_build)
{
    capture_errors();
    report_leak(&(struct leak){.own = {1, 1}, .allocated.return_address = (uintptr_t)contents},
                true);
    ASSERT_PRINTED("lost 1 byte in 1 block ");
    ASSERT_PRINTED("/test_debug_units+0x");
    ASSERT_PRINTED(") (BuildId: ");
}

TEST(a_mismatch_names_both_sides)
{
    capture_errors();
    report_finding(&(struct finding){.fault.kind = PICKET_FAULT_MISMATCHED_FREE,
                                     .allocated_with = "new[]",
                                     .released_with = "free"});
    report_finding(&(struct finding){.fault.kind = PICKET_FAULT_WRONG_SIZE, .claimed_size = 7});
    ASSERT_PRINTED("It came from new[], but went to free.\n");
    ASSERT_PRINTED("It was given as 7 bytes.\n");
}

TEST(a_notice_cannot_command_a_terminal)
{
    capture_errors();
    report_notice("one\033[2J\ntwo");
    ck_assert_str_eq(contents(STDERR_FILENO), "picket: note: one\\x1b[2J\ntwo\n");
}

TEST(a_log_stays_where_it_was_named)
{
    char folder[] = "/tmp/picket-%p-XXXXXX";
    char path[64];
    ck_assert(mkdtemp(folder) != NULL && chdir(folder) == 0);
    report_to_file("log.%p");
    ck_assert_int_eq(chdir("/"), 0);
    capture_errors();
    report_notice("one");
    report_notice("two");
    snprintf(path, sizeof path, "%s/log.%d", folder, getpid());
    const int log = open(path, O_RDONLY);
    ck_assert(unlink(path) == 0 && rmdir(folder) == 0);
    ck_assert_str_eq(contents(log), "picket: note: one\npicket: note: two\n");
    ck_assert_str_eq(contents(STDERR_FILENO), "");
}

TEST(a_report_that_cannot_be_logged_is_printed)
{
    report_to_file("/dev/null/log");
    capture_errors();
    errno = EDOM;
    report_finding(&overflow);
    const int after = errno;
    ck_assert_int_eq(after, EDOM);
    ASSERT_PRINTED("the log file cannot be written\n\npicket: overflow");
}

TEST(a_report_needs_no_memory)
{
    struct rlimit limit;
    capture_errors();
    getrlimit(RLIMIT_AS, &limit);
    setrlimit(RLIMIT_AS, &(struct rlimit){0, limit.rlim_max});
    report_finding(&overflow);
    setrlimit(RLIMIT_AS, &limit);
    ASSERT_PRINTED("6f[00]c3");
}
