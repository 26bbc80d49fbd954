/* Starting the command, passing signals on, and waiting for it. */
#include "cli/run/launch.h"

#include "cli/command.h"
#include "cli/memory.h"
#include "cli/progress.h"
#include "cli/run/library_path.h"
#include "cli/run/survivors.h"
#include "cli/terminal.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

/* Processes that outlive the command must not keep this one going. */
#define LATE_REPORTS_MAX 256

#define CLOCK_CHECK_MILLISECONDS 100
#define GRACE_MILLISECONDS       500
#define EXEC_MILLISECONDS        20

/* Otherwise a file of ours would take the number of a closed stream, and get what is meant for it.
 * The command still finds the stream closed. */
static void reserve_standard_streams(void)
{
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++) {
        if (fcntl(stream, F_GETFD) < 0) {
            (void)open("/dev/null", O_RDWR | O_CLOEXEC);
        }
    }
}

int launch_prepare(struct launch *launch, char *const *command)
{
    *launch = (struct launch){.command = command, .options = ""};
    reserve_standard_streams();
    const int failure = program_find(command[0], launch->program);
    if (failure != 0) {
        return failure;
    }
    const bool ready = program_takes_preload(launch->program) &&
                       library_path_find("libpicket-malloc", launch->library);
    return ready ? 0 : EXIT_TROUBLE;
}

void launch_add_intercept(struct launch *launch)
{
    if (!library_path_find("libpicket-intercept", launch->intercept)) {
        launch->intercept[0] = '\0';
        complain("going on without the checks of libc's calls, of crashes and of _exit");
    }
}

/* Ours goes first, so that it is the malloc that counts. */
static bool set_preload(const char *library)
{
    const char *others = getenv("LD_PRELOAD");
    const bool has_others = others != NULL && others[0] != '\0';
    return putenv(format_string("LD_PRELOAD=%s%s%s", library, has_others ? ":" : "",
                                has_others ? others : "")) == 0;
}

/* One run of the command. */
struct watch {
    struct launch *launch;
    struct collector collector;
    pid_t parent, child;
    int signals;
    int *exec_error;     /* 0, or why the child could not execute the program; in shared memory */
    bool has_had_report; /* just now, so that more may be waiting */
    sigset_t former_mask;
    struct sigaction former_child_action;
};

/* All but those that stop and continue a job, which reach the whole group, and our own faults. */
static bool divert_signals(struct watch *watch)
{
    static const int kept[] = {SIGTSTP, SIGTTIN, SIGTTOU, SIGCONT, SIGSEGV, SIGBUS, SIGILL, SIGFPE};
    sigset_t diverted;
    sigfillset(&diverted);
    for (size_t i = 0; i < COUNT_OF(kept); i++) {
        sigdelset(&diverted, kept[i]);
    }
    watch->signals = signalfd(-1, &diverted, SFD_CLOEXEC | SFD_NONBLOCK);
    if (watch->signals < 0) {
        return complain("cannot watch for signals: %s", strerror(errno));
    }
    sigaction(SIGCHLD, &(struct sigaction){.sa_handler = SIG_DFL}, &watch->former_child_action);
    sigprocmask(SIG_BLOCK, &diverted, &watch->former_mask);
    return true;
}

static void restore_signals(const struct watch *watch)
{
    close(watch->signals);
    sigaction(SIGCHLD, &watch->former_child_action, NULL);
    sigprocmask(SIG_SETMASK, &watch->former_mask, NULL);
}

static _Noreturn void exec_command(const struct watch *watch)
{
    struct launch *launch = watch->launch;
    /* SIGKILL is the one signal that cannot be passed on by hand. */
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() != watch->parent) {
        _exit(EXIT_TROUBLE);
    }
    if (launch->time_limit != 0) {
        setsid();
    }
    restore_signals(watch);
    if (set_preload(launch->library) &&
        (launch->intercept[0] == '\0' || set_preload(launch->intercept)) &&
        setenv("PICKET_OPTIONS", launch->options, 1) == 0 &&
        (launch->on_report == NULL ||
         (setenv(COLLECTOR_VARIABLE, watch->collector.address, 1) == 0 &&
          setenv(MAILBOX_VARIABLE, watch->collector.inbox.path, 1) == 0))) {
        if (launch->in_child != NULL) {
            launch->in_child(launch->context);
        }
        execvp(launch->program, launch->command); /* which gives a bare script to the shell */
    }
    *watch->exec_error = errno;
    _exit(EXIT_CANNOT_RUN);
}

/* A terminal signals the whole job, so the command has those already; but it tells only a session's
 * leader that it hung up. What the command sends is not sent back. */
static bool is_for_command(const struct watch *watch, const struct signalfd_siginfo *signal)
{
    if (signal->ssi_code == SI_KERNEL) {
        return signal->ssi_signo == SIGALRM ||
               (signal->ssi_signo == SIGHUP && getsid(0) == watch->parent);
    }
    const pid_t sender = (pid_t)signal->ssi_pid;
    return signal->ssi_signo != SIGCHLD && sender != watch->child && sender != watch->parent;
}

static void take_signals(const struct watch *watch, bool forward)
{
    struct signalfd_siginfo signal;
    while (read(watch->signals, &signal, sizeof signal) == sizeof signal) {
        const int number = (int)signal.ssi_signo;
        if (number == SIGINT || number == SIGTERM || number == SIGHUP || number == SIGQUIT) {
            watch->launch->interruption = number;
        }
        if (forward && is_for_command(watch, &signal)) {
            kill(watch->child, number);
        }
    }
}

static bool take_report(struct watch *watch)
{
    const struct launch *launch = watch->launch;
    return launch->on_report != NULL &&
           collector_serve(&watch->collector, launch->on_report, launch->context);
}

/* Kills the command if it is to end now. */
static void enforce_limit(const struct watch *watch, uint64_t start)
{
    struct launch *launch = watch->launch;
    launch->timed_out = milliseconds_now() - start > launch->time_limit;
    if (launch->timed_out || launch->interruption != 0) {
        kill(watch->child, SIGKILL);
    }
}

/* Waits for a signal or a report, or until `milliseconds` have passed, and takes what has come. */
static void take_events(struct watch *watch, int milliseconds, bool forward)
{
    struct pollfd sources[] = {{watch->signals, POLLIN, 0}, {watch->collector.socket, POLLIN, 0}};
    poll(sources, COUNT_OF(sources), watch->has_had_report ? 0 : milliseconds);
    take_signals(watch, forward);
    watch->has_had_report = take_report(watch);
}

static void report_survivors(const struct watch *watch, const struct survivors *survivors)
{
    char others[48] = "";
    char notice[256];
    if (survivors->count > 1) {
        snprintf(others, sizeof others, " and %zu more", survivors->count - 1);
    }
    snprintf(notice, sizeof notice,
             REPORT_NOTICE "still running, and not counted from here on: %s (process %ld)%s\n",
             survivors->first_name, (long)survivors->first, others);
    (void)watch->launch->on_report(watch->launch->context, notice);
}

/* Children often end just after their parent, and their checks at exit are still to come. */
static void wait_for_survivors(struct watch *watch)
{
    const uint64_t start = milliseconds_now();
    struct survivors survivors = survivors_find(watch->collector.address);
    for (uint64_t waited = 0; watch->launch->interruption == 0 &&
                              ((survivors.count != 0 && waited < GRACE_MILLISECONDS) ||
                               (survivors.is_uncertain && waited < EXEC_MILLISECONDS));
         waited = milliseconds_now() - start) {
        take_events(watch, waited < EXEC_MILLISECONDS ? 2 : EXEC_MILLISECONDS, false);
        survivors = watch->has_had_report ? survivors : survivors_find(watch->collector.address);
    }
    if (survivors.count != 0 && watch->launch->interruption == 0) {
        report_survivors(watch, &survivors);
    }
}

static void wait_for_command(struct watch *watch)
{
    struct launch *launch = watch->launch;
    const bool limited = launch->time_limit != 0;
    const bool must_poll = !inbox_watch(&watch->collector.inbox) || limited;
    const uint64_t start = milliseconds_now();
    while (waitpid(watch->child, &launch->wait_status, WNOHANG) == 0) {
        take_events(watch, must_poll ? CLOCK_CHECK_MILLISECONDS : -1, true);
        if (limited) {
            enforce_limit(watch, start);
        }
    }
    if (limited) {
        kill(-watch->child, SIGKILL);
    } else if (launch->mentions_survivors) {
        wait_for_survivors(watch);
    }
    inbox_refuse_more(&watch->collector.inbox);
    for (int late = 0; late < LATE_REPORTS_MAX && take_report(watch); late++) {
    }
    inbox_close(&watch->collector.inbox);
    take_signals(watch, false);
}

static bool start_and_wait(struct watch *watch)
{
    fflush(NULL);
    watch->child = fork();
    if (watch->child < 0) {
        return complain("cannot start a process: %s", strerror(errno));
    }
    if (watch->child == 0) {
        exec_command(watch);
    }
    watch->launch->process = watch->child;
    watch->launch->timed_out = false;
    wait_for_command(watch);
    return true;
}

static int *map_shared_int(void)
{
    const int flags = MAP_SHARED | MAP_ANONYMOUS;
    /* cppcheck-suppress invalidFunctionArg ; an anonymous mapping takes -1 */
    void *memory = mmap(NULL, sizeof(int), PROT_READ | PROT_WRITE, flags, -1, 0);
    if (memory == MAP_FAILED) {
        return must_have(NULL);
    }
    return memory;
}

/* The child cannot say this itself, since `in_child` may have redirected its standard error. */
static int explain_exec_error(const struct launch *launch, int error)
{
    complain("cannot run '%s': %s", launch->program,
             error == ENOENT ? "its interpreter is missing" : strerror(error));
    return error == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN;
}

int launch_run(struct launch *launch)
{
    struct watch watch = {.launch = launch,
                          .collector.socket = -1,
                          .parent = getpid(),
                          .exec_error = map_shared_int()};
    bool ran = false;
    if (divert_signals(&watch)) {
        ran = (launch->on_report == NULL || collector_open(&watch.collector)) &&
              start_and_wait(&watch);
        restore_signals(&watch);
    }
    collector_close(&watch.collector);
    launch->failure = ran && !watch.collector.has_lost_reports ? 0 : EXIT_TROUBLE;
    if (*watch.exec_error != 0) {
        launch->failure = explain_exec_error(launch, *watch.exec_error);
    }
    munmap(watch.exec_error, sizeof *watch.exec_error);
    return launch->failure;
}

int launch_pass_on(int wait_status)
{
    if (!WIFSIGNALED(wait_status)) {
        return WEXITSTATUS(wait_status);
    }
    const int number = WTERMSIG(wait_status);
    sigset_t only;
    sigemptyset(&only);
    sigaddset(&only, number);
    fflush(NULL);
    prctl(PR_SET_DUMPABLE, 0); /* our core would replace the command's */
    signal(number, SIG_DFL);
    sigprocmask(SIG_UNBLOCK, &only, NULL);
    raise(number);
    return 128 + number;
}
