/* AFL++ keeps its coverage in shared memory. libFuzzer does not, so the child sends it back. */
#include "child.h"

#include "harness.h"

#include <errno.h>
#include <signal.h>
#include <stdbool.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

/* The linker defines these if there are such sections. */
extern uint8_t edges_start[] __asm__("__start___sancov_cntrs") __attribute__((weak));
extern uint8_t edges_end[] __asm__("__stop___sancov_cntrs") __attribute__((weak));
extern uint8_t cases_start[] __asm__("__start___libfuzzer_extra_counters") __attribute__((weak));
extern uint8_t cases_end[] __asm__("__stop___libfuzzer_extra_counters") __attribute__((weak));

#define COUNTERS_MAX ((size_t)1 << 20)

static struct counters {
    uint8_t edges[COUNTERS_MAX], cases[COUNTERS_MAX];
} * counters;

static void exchange(void *own, size_t size, void *shared, bool sending)
{
    REQUIRE(size <= COUNTERS_MAX);
    if (size != 0) {
        memcpy(sending ? shared : own, sending ? own : shared, size);
    }
}

static void exchange_counters(bool sending)
{
    exchange(edges_start, (uintptr_t)edges_end - (uintptr_t)edges_start, counters->edges, sending);
    exchange(cases_start, (uintptr_t)cases_end - (uintptr_t)cases_start, counters->cases, sending);
}

/* The fuzzer's handlers would save the input twice, and a child that hangs must not outlive it. */
static void detach_from_fuzzer(void)
{
    signal(SIGABRT, SIG_DFL);
    signal(SIGSEGV, SIG_DFL);
    REQUIRE(prctl(PR_SET_PDEATHSIG, SIGKILL) == 0);
}

void child_run(void (*work)(const void *context), const void *context)
{
    if (counters == NULL) {
        counters =
            mmap(NULL, sizeof *counters, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
        REQUIRE(counters != MAP_FAILED);
    }
    const pid_t child = fork();
    REQUIRE(child >= 0);
    if (child == 0) {
        detach_from_fuzzer();
        work(context);
        exchange_counters(true);
        _exit(0);
    }
    int status = 0;
    while (waitpid(child, &status, 0) < 0) {
        REQUIRE(errno == EINTR);
    }
    const int fatal_signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
    REQUIRE_EQUAL(fatal_signal, 0);
    REQUIRE_EQUAL(WEXITSTATUS(status), 0);
    exchange_counters(false);
}
