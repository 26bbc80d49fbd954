/* picket-ctest: runs one test under `picket run --leaks`, and gives CTest the verdict. */
#include "cli/command.h"
#include "cli/ctest/defects.h"
#include "cli/memory.h"
#include "cli/output.h"
#include "cli/run/launch.h"
#include "cli/terminal.h"
#include "cli/words.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define SELF               "/proc/self/exe"
#define LOG_FLAG           "-log-file=" /* as CTest gives it to Purify */
#define PATH_OF_DESCRIPTOR "/proc/2147483647/fd/2147483647"

static const char help[] =
    "Usage: picket-ctest [" LOG_FLAG "FILE] [--no-leaks] [OPTION]... [--] COMMAND...\n\n"
    "Run a test under 'picket run --leaks', with any OPTION of that but --json. End by\n"
    "SIGABRT after a finding, or if the test cannot be checked; otherwise end as the\n"
    "test did. FILE gets a line for each finding, for 'ctest -T memcheck' to count.\n"
    "With --no-leaks, leaks are not looked for.\n\n"
    "Example:\n"
    "  cmake -B build -DMEMORYCHECK_TYPE=Purify \\\n"
    "        -DMEMORYCHECK_COMMAND=/usr/local/bin/picket-ctest\n";

/* WILL_FAIL and PASS_REGULAR_EXPRESSION can make a pass of any exit status, but not of a signal. */
static int fail_test(void)
{
    return launch_pass_on(SIGABRT); /* as a wait status, death by that signal */
}

static bool find_picket(char path[PATH_MAX])
{
    if (realpath(SELF, path) == NULL) {
        return complain("cannot read " SELF ": %s", strerror(errno));
    }
    char *name = strrchr(path, '/') + 1;
    snprintf(name, PATH_MAX - (size_t)(name - path), "picket");
    return true;
}

/* The file has no name, so nothing is left behind when CTest kills a test that takes too long. */
static bool make_json_file(char path[sizeof PATH_OF_DESCRIPTOR])
{
    const int file = memfd_create("findings", MFD_CLOEXEC);
    if (file < 0) {
        return complain("cannot make a file for the findings: %s", strerror(errno));
    }
    snprintf(path, sizeof PATH_OF_DESCRIPTOR, "/proc/%d/fd/%d", getpid(), file);
    return true;
}

/* A memcheck of a test that picket_check_tests has wrapped names this program a second time. */
static bool is_second_mention(char *const *words, size_t index)
{
    for (size_t i = 0; i < index; i++) {
        if (strcmp(words[i], "--") == 0) {
            return false;
        }
    }
    return same_file(words[index], SELF);
}

/* It must come first, since memcheck does not mark where the test's own words begin. */
static bool is_no_leaks(char *const *words, size_t index)
{
    return strcmp(words[index], "--no-leaks") == 0 &&
           (index == 0 || is_second_mention(words, index - 1));
}

static bool wants_leaks(char *const *words, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (is_no_leaks(words, i)) {
            return false;
        }
    }
    return true;
}

/* A second mention is dropped, or the inner run would keep the findings from the outer. Free the
 * result. */
static const char **command_line(const char *picket, const char *json, char *const *words,
                                 size_t count)
{
    const char *const opening[] = {picket, "run", "--json", json, "--leaks"};
    const char **line = zeroed_array(COUNT_OF(opening) + count + 1, sizeof *line);
    memcpy(line, opening, sizeof opening);
    size_t length = wants_leaks(words, count) ? COUNT_OF(opening) : COUNT_OF(opening) - 1;
    for (size_t i = 0; i < count; i++) {
        if (!is_second_mention(words, i) && !is_no_leaks(words, i)) {
            line[length++] = words[i];
        }
    }
    line[length] = NULL;
    return line;
}

static bool run_to_end(const char **line, int *wait_status)
{
    const pid_t child = fork();
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGTERM); /* the test must not outlive this process */
        execv(line[0], (char *const *)line);
        complain("cannot run '%s': %s", line[0], strerror(errno));
        _exit(EXIT_TROUBLE);
    }
    return (child > 0 && waitpid(child, wait_status, 0) == child) ||
           complain("cannot run '%s': %s", line[0], strerror(errno));
}

/* False after a finding or a complaint. */
static bool runs_clean(char *const *words, size_t count, FILE *log, int *wait_status)
{
    char picket[PATH_MAX];
    char json[sizeof PATH_OF_DESCRIPTOR];
    if (!find_picket(picket) || !make_json_file(json)) {
        return false;
    }
    const char **line = command_line(picket, json, words, count);
    const bool has_run = run_to_end(line, wait_status);
    free(line);
    const struct defects defects = defects_read(json, log);
    if (!has_run || !defects.was_checked) {
        return complain("the test fails, since it was not checked or --json took the result away");
    }
    if (defects.lacks_leak_search) {
        return complain("the test fails, since leaks were not looked for; --no-leaks accepts that");
    }
    return defects.count == 0;
}

/* CTest wants a log of a clean test too, and would count what an earlier run left in it. */
static bool runs_clean_with_log(const char *path, char *const *words, size_t count,
                                int *wait_status)
{
    FILE *log = fopen(path, "we");
    if (log == NULL) {
        return complain("cannot write '%s': %s", path, strerror(errno));
    }
    const bool is_clean = runs_clean(words, count, log, wait_status);
    return fclose(log) == 0 ? is_clean : complain("cannot write '%s': %s", path, strerror(errno));
}

int main(int argc, char **argv)
{
    if (argc < 2 || strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0) {
        fputs(help, argc < 2 ? stderr : stdout);
        return argc < 2 ? EXIT_TROUBLE : EXIT_OK;
    }
    if (starts_with(argv[1], "-" LOG_FLAG)) {
        complain("CTest takes picket-ctest for Valgrind; set MEMORYCHECK_TYPE to Purify");
        return fail_test();
    }
    int status = 0;
    const size_t count = (size_t)argc - 1;
    const bool is_clean =
        starts_with(argv[1], LOG_FLAG)
            ? runs_clean_with_log(argv[1] + strlen(LOG_FLAG), argv + 2, count - 1, &status)
            : runs_clean(argv + 1, count, NULL, &status);
    return is_clean ? launch_pass_on(status) : fail_test();
}
