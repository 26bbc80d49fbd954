#include "isolation.h"

#include "core/count.h"
#include "harness.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

/* No sanitizer or fuzzer ends a process with this. */
#define STATUS_FALSE 100

/* libFuzzer's counters are private to a process. AFL++ shares its own with every child. */
extern uint8_t edges_start[] __asm__("__start___sancov_cntrs") __attribute__((weak));
extern uint8_t edges_end[] __asm__("__stop___sancov_cntrs") __attribute__((weak));
extern uint8_t cases_start[] __asm__("__start___libfuzzer_extra_counters") __attribute__((weak));
extern uint8_t cases_end[] __asm__("__stop___libfuzzer_extra_counters") __attribute__((weak));

/* What the child hands back. */
static const struct range {
    uint8_t *start, *end;
} results[] = {{edges_start, edges_end},
               {cases_start, cases_end},
               {(uint8_t *)&harness_operations, (uint8_t *)(&harness_operations + 1)}};

static uint8_t *shared;

static size_t size_of(struct range range)
{
    return (uintptr_t)range.end - (uintptr_t)range.start;
}

static void map_shared(void)
{
    size_t size = 0;
    for (size_t i = 0; i < COUNT_OF(results); i++) {
        size += size_of(results[i]);
    }
    shared = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    REQUIRE(shared != MAP_FAILED);
}

/* The state follows the name, which is in parentheses. */
static bool is_asleep(const char *path)
{
    char text[128] = "";
    const int file = open(path, O_RDONLY);
    (void)!read(file, text, sizeof text - 1);
    close(file);
    const char *name_end = strrchr(text, ')');
    return name_end == NULL || strncmp(name_end, ") S", 3) == 0;
}

/* libFuzzer has just started a thread, which allocates before it first sleeps. A child that is
 * forked meanwhile would find the sanitizer's allocator locked for good. */
static void let_other_threads_start(void)
{
    char own[64];
    glob_t threads = {0};
    snprintf(own, sizeof own, "/proc/self/task/%ld/stat", (long)gettid());
    (void)glob("/proc/self/task/*/stat", 0, NULL, &threads);
    for (size_t i = 0; i < threads.gl_pathc; i++) {
        while (strcmp(threads.gl_pathv[i], own) != 0 && !is_asleep(threads.gl_pathv[i])) {
            usleep(1000);
        }
    }
    globfree(&threads);
}

static void copy_results(bool to_shared)
{
    uint8_t *copy = shared;
    for (const struct range *range = results; range != results + COUNT_OF(results); range++) {
        if (size_of(*range) != 0) {
            memcpy(to_shared ? copy : range->start, to_shared ? range->start : copy,
                   size_of(*range));
            copy += size_of(*range);
        }
    }
}

bool isolation_run(bool (*run)(const void *context), const void *context)
{
    int status = 0;
    if (shared == NULL) {
        map_shared();
        let_other_threads_start();
    }
    const pid_t child = fork();
    REQUIRE(child >= 0);
    if (child == 0) {
        /* It is the parent that names the input, and that a fuzzer kills for taking too long. */
        signal(SIGABRT, SIG_DFL);
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        const bool answer = run(context);
        copy_results(true);
        _exit(answer ? 0 : STATUS_FALSE);
    }
    while (waitpid(child, &status, 0) != child) {
        REQUIRE(errno == EINTR);
    }
    const int fatal_signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
    REQUIRE_EQUAL(fatal_signal, 0);
    REQUIRE(WEXITSTATUS(status) == 0 || WEXITSTATUS(status) == STATUS_FALSE);
    copy_results(false);
    return WEXITSTATUS(status) == 0;
}
