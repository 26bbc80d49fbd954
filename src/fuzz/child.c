/* Starts, watches and judges the child. */
#include "fuzz/child.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define TICK_MILLISECONDS 10
#define GUARD_BYTES       ((size_t)1 << 20)

/* A call gets more time in which to clear or copy a large block. */
#define BYTES_PER_MILLISECOND 16384

/* NOLINTBEGIN(*-reserved-identifier,cert-dcl*,readability-identifier-naming): others' names */
/* libFuzzer's counters, which a child must hand back. Those of AFL++ are shared already. */
extern unsigned char __start___sancov_cntrs[] __attribute__((weak, visibility("hidden")));
extern unsigned char __stop___sancov_cntrs[] __attribute__((weak, visibility("hidden")));
void __sanitizer_set_death_callback(void (*callback)(void)) __attribute__((weak));
void __asan_on_error(void);
/* NOLINTEND(*-reserved-identifier,cert-dcl*,readability-identifier-naming) */

struct shared {
    volatile struct outcome outcome;
    volatile bool finished;
    unsigned char counters[];
};

struct run {
    const struct subject *subject;
    const struct sequence *sequence;
    struct shared *shared;
    long hang_milliseconds;
};

/* Set in a child only. */
static struct shared *own_report;

static size_t counter_bytes(void)
{
    return (uintptr_t)__stop___sancov_cntrs - (uintptr_t)__start___sancov_cntrs;
}

static void copy_counters(unsigned char *to, const unsigned char *from)
{
    if (counter_bytes() != 0) {
        memcpy(to, from, counter_bytes());
    }
}

/* Without the parent's exit handlers, which a fuzzer would take for its own end. */
static _Noreturn void finish(enum verdict verdict)
{
    own_report->outcome.verdict = verdict;
    copy_counters(own_report->counters, __start___sancov_cntrs);
    own_report->finished = true;
    _exit(0);
}

static void finish_by_exit(void)
{
    finish(VERDICT_EXITED);
}

static void finish_by_sanitizer(void)
{
    finish(VERDICT_SANITIZER);
}

/* AddressSanitizer calls this before it looks up names for a report, which is slow. */
void __asan_on_error(void) /* NOLINT(*-reserved-identifier,cert-dcl*,*-identifier-naming) */
{
    if (own_report != NULL) {
        finish_by_sanitizer();
    }
}

static void take_over_endings(void)
{
    static const int signals[] = {SIGABRT, SIGALRM, SIGBUS,  SIGFPE, SIGILL,
                                  SIGINT,  SIGSEGV, SIGTERM, SIGTRAP};
    for (size_t i = 0; i < sizeof signals / sizeof signals[0]; i++) {
        signal(signals[i], SIG_DFL);
    }
    (void)prctl(PR_SET_PDEATHSIG, SIGKILL);
    (void)prctl(PR_SET_DUMPABLE, 0); /* no core files */
    (void)atexit(finish_by_exit);
    if (__sanitizer_set_death_callback != NULL) {
        __sanitizer_set_death_callback(finish_by_sanitizer);
    }
}

static void discard_output(void)
{
    const int null = open("/dev/null", O_RDWR);
    for (int file = STDIN_FILENO; file <= STDERR_FILENO; file++) {
        (void)dup2(null, file);
    }
    /* Or printf would take a buffer from libc, and move the break under an allocator on sbrk. */
    static char buffer[BUFSIZ];
    (void)setvbuf(stdout, buffer, _IOFBF, sizeof buffer);
}

static _Noreturn void be_child(const struct run *run)
{
    own_report = run->shared;
    take_over_endings();
    discard_output();
    pk_model_run(&run->subject->allocator, run->sequence, &own_report->outcome);
    finish(own_report->outcome.verdict);
}

/* In range, even if a stray write of the allocator's has reached the shared memory. */
static unsigned last_step(const struct run *run)
{
    return run->shared->outcome.step % MAX_STEPS;
}

static long cpu_milliseconds(pid_t child)
{
    clockid_t clock = 0;
    struct timespec used = {0};
    if (clock_getcpuclockid(child, &clock) == 0) {
        (void)clock_gettime(clock, &used);
    }
    return (long)(used.tv_sec * 1000 + used.tv_nsec / 1000000);
}

static bool is_asleep(pid_t child)
{
    char path[32];
    char status[64] = "";
    snprintf(path, sizeof path, "/proc/%d/stat", (int)child);
    const int file = open(path, O_RDONLY);
    const bool readable = read(file, status, sizeof status - 1) > 0;
    (void)close(file);
    const char *name_end = strrchr(status, ')');
    return readable && name_end != NULL && strncmp(name_end, ") S", 3) == 0;
}

static long time_for_bytes(const struct subject *subject, const struct step *step)
{
    const bool has_limit = subject->largest != 0 && subject->largest != UNLIMITED_SIZE;
    const size_t bytes = step_bytes(step);
    const bool may_be_served = bytes <= (has_limit ? subject->largest : UINT32_MAX);
    return may_be_served ? (long)(bytes / BYTES_PER_MILLISECOND) : 0;
}

/* Returns true once the child's end of the pipe closes, or false if it stays in one step too long.
 */
static bool ends_in_time(const struct run *run, pid_t child, int pipe)
{
    unsigned step = 0;
    long slept = 0;
    long step_start = 0;
    while (poll(&(struct pollfd){.fd = pipe, .events = POLLIN}, 1, TICK_MILLISECONDS) <= 0) {
        slept += is_asleep(child) ? TICK_MILLISECONDS : 0;
        const long now = cpu_milliseconds(child) + slept;
        const long extra = time_for_bytes(run->subject, &run->sequence->steps[step]);
        if (last_step(run) != step) {
            step = last_step(run);
            step_start = now;
        } else if (now - step_start > run->hang_milliseconds + extra) {
            return false;
        }
    }
    return true;
}

static struct outcome await(const struct run *run, pid_t child, int pipe)
{
    const bool hangs = !ends_in_time(run, child, pipe);
    if (hangs) {
        (void)kill(child, SIGKILL);
    }
    int status = 0;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
    }
    struct outcome outcome = run->shared->outcome;
    outcome.step = last_step(run);
    outcome.other %= MAX_STEPS;
    if (run->shared->finished) {
        copy_counters(__start___sancov_cntrs, run->shared->counters);
    } else if (hangs) {
        outcome.verdict = VERDICT_HANG;
    } else {
        outcome.verdict = WIFSIGNALED(status) ? VERDICT_SIGNAL : VERDICT_EXITED;
        outcome.number = (size_t)WTERMSIG(status);
    }
    return outcome;
}

static struct outcome not_run(void)
{
    return (struct outcome){.verdict = VERDICT_NOT_RUN, .number = (size_t)errno};
}

static struct outcome run_sharing(const struct run *run)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) {
        return not_run();
    }
    const pid_t child = fork();
    if (child == 0) {
        be_child(run);
    }
    struct outcome outcome = not_run();
    (void)close(ends[1]);
    if (child > 0) {
        outcome = await(run, child, ends[0]);
    }
    (void)close(ends[0]);
    return outcome;
}

/* An exit or abort is no bug where it stands for NULL: for a request that even a new heap cannot
 * serve, and for any request to an allocator that is known to stop when it is full. */
static bool is_refusal(const struct subject *subject, const struct step *step)
{
    return step_allocates(step) &&
           (subject->stops_when_full || step_bytes(step) > subject->largest);
}

/* The allocator's first mapping lands just below this one, so an overflow must meet a guard. */
static struct outcome run_guarded(struct run run)
{
    const size_t size = sizeof(struct shared) + counter_bytes();
    /* cppcheck-suppress invalidFunctionArg ; an anonymous mapping takes -1 for its file */
    char *guard = mmap(NULL, GUARD_BYTES + size, PROT_NONE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (guard == MAP_FAILED) {
        return not_run();
    }
    run.shared = (void *)(guard + GUARD_BYTES);
    const bool usable = mprotect(run.shared, size, PROT_READ | PROT_WRITE) == 0;
    const struct outcome outcome = usable ? run_sharing(&run) : not_run();
    (void)munmap(guard, GUARD_BYTES + size);
    return outcome;
}

void pk_child_run(const struct subject *subject, struct trial *trial, long hang_milliseconds)
{
    trial->outcome = run_guarded((struct run){subject, &trial->sequence, NULL, hang_milliseconds});
    const struct step *last = &trial->sequence.steps[trial->outcome.step];
    if (was_stopped(&trial->outcome) && is_refusal(subject, last)) {
        trial->outcome.verdict = last->kind == STEP_LARGEST ? VERDICT_NOT_MERGED : VERDICT_REFUSED;
    }
}
