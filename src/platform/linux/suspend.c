/* The tracer: it stops each thread, reads its registers, and lets it go again. */
#include "platform/linux/suspend.h"

#include "core/text.h"
#include "platform/linux/keep_errno.h"
#include "platform/linux/machine.h"
#include "platform/linux/own_memory.h"
#include "platform/linux/proc.h"
#include "platform/linux/system.h"

#include <elf.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/uio.h>
#include <sys/user.h>
#include <sys/wait.h>

#define TRACER_STACK_SIZE ((size_t)256 * 1024)
#define TIMEOUT_MS        5000

/* Threads go on starting threads until they are stopped. Room for them is only address space. */
#define LATE_THREADS 1024

#ifdef __x86_64__
#define VECTOR_REGISTERS NT_X86_XSTATE
#else
#define VECTOR_REGISTERS NT_PRFPREG
#endif

/* As getdents64 writes it. */
struct linux_dirent64 {
    uint64_t inode, position;
    uint16_t size;
    uint8_t type;
    char name[];
};

struct tracee {
    pid_t id;
    int signal; /* that it was about to get */
    uintptr_t general[64];
    uintptr_t vector[384];
};

struct tracer {
    void (*work)(const struct suspended *suspended, void *context);
    void *context;
    pid_t process, caller;
    int tasks; /* /proc/self/task */
    struct tracee *threads;
    size_t count, capacity;
    struct suspended suspended;
    bool lists_caller, failed, done;
};

static bool visit_threads(struct tracer *tracer, void (*visit)(struct tracer *tracer, pid_t id))
{
    _Alignas(struct linux_dirent64) char entries[1024];
    long size = lseek(tracer->tasks, 0, SEEK_SET) == 0 ? 1 : -1;
    while (size > 0) {
        size = syscall(SYS_getdents64, tracer->tasks, entries, sizeof entries);
        for (long at = 0; at < size;) {
            const struct linux_dirent64 *entry = (const void *)&entries[at];
            const pid_t id = (pid_t)strtol(entry->name, NULL, 10);
            tracer->lists_caller |= id == tracer->caller;
            if (id != 0 && id != tracer->caller) {
                visit(tracer, id);
            }
            at += entry->size;
        }
    }
    return size == 0;
}

/* A main thread that has called pthread_exit stays listed, as a zombie. */
static bool has_ended(const struct tracer *tracer, pid_t id)
{
    char path[32];
    char status[128] = ""; /* "ID (NAME) STATE ..." */
    pk_text_format(&(struct text){path, sizeof path, 0}, "%zu/stat", (size_t)id);
    const int file = proc_open(tracer->tasks, path);
    const bool gone = (file < 0 || proc_read(file, status, sizeof status - 1) < 0) &&
                      (errno == ENOENT || errno == ESRCH);
    proc_close(file);
    const char *name_end = strrchr(status, ')');
    return gone || (name_end != NULL && (name_end[2] == 'Z' || name_end[2] == 'X'));
}

static bool trace(long request, pid_t id, uintptr_t address, uintptr_t data)
{
    return syscall(SYS_ptrace, request, id, address, data) == 0;
}

static bool wait_until_stopped(const struct tracer *tracer, struct tracee *thread)
{
    const uint64_t deadline = system_milliseconds() + TIMEOUT_MS;
    for (unsigned attempt = 0; system_milliseconds() < deadline; attempt++) {
        int status = 0;
        if (syscall(SYS_wait4, thread->id, &status, __WALL | WNOHANG, NULL) != 0) {
            thread->signal = status >> 16 == 0 ? WSTOPSIG(status) : 0;
            return WIFSTOPPED(status);
        }
        if (has_ended(tracer, thread->id)) {
            break;
        }
        system_pause(attempt);
    }
    return false;
}

static bool read_registers(struct tracee *thread)
{
    struct iovec general = {thread->general, sizeof thread->general};
    struct iovec vector = {thread->vector, sizeof thread->vector};
    if (!trace(PTRACE_GETREGSET, thread->id, VECTOR_REGISTERS, (uintptr_t)&vector)) {
        (void)trace(PTRACE_GETREGSET, thread->id, NT_PRFPREG, (uintptr_t)&vector);
    }
    return trace(PTRACE_GETREGSET, thread->id, NT_PRSTATUS, (uintptr_t)&general);
}

/* The stop makes a few calls fail with EINTR, epoll_wait for one. With this code in its place, the
 * kernel makes the call again unless a handler runs. A close has happened even so. */
static void restart_interrupted_call(const struct tracee *thread)
{
#if defined(__x86_64__) && defined(__LP64__)
    const long restart_unless_handled = -514;
    struct user_regs_struct registers;
    memcpy(&registers, thread->general, sizeof registers);
    if ((long)registers.orig_rax >= 0 && registers.orig_rax != SYS_close &&
        (long)registers.rax == -EINTR) {
        (void)trace(PTRACE_POKEUSER, thread->id, offsetof(struct user, regs.rax),
                    (uintptr_t)restart_unless_handled);
    }
#else
    (void)thread;
#endif
}

static uintptr_t stack_edge(const struct tracee *thread)
{
#if defined(__x86_64__) && defined(__LP64__)
    return thread->general[offsetof(struct user_regs_struct, rsp) / sizeof(uintptr_t)] - RED_ZONE;
#elif defined(__aarch64__) && defined(__LP64__)
    return thread->general[offsetof(struct user_regs_struct, sp) / sizeof(uintptr_t)];
#else
    (void)thread;
    return 0;
#endif
}

static bool is_stopped(const struct tracer *tracer, pid_t id)
{
    for (size_t i = 0; i < tracer->count; i++) {
        if (tracer->threads[i].id == id) {
            return true;
        }
    }
    return false;
}

static void stop_thread(struct tracer *tracer, pid_t id)
{
    tracer->failed |= tracer->count == tracer->capacity;
    if (tracer->failed || is_stopped(tracer, id)) {
        return;
    }
    struct tracee *thread = &tracer->threads[tracer->count];
    thread->id = id;
    const bool is_ours = syscall(SYS_tgkill, tracer->process, id, 0) == 0;
    if (!is_ours || !trace(PTRACE_SEIZE, id, 0, 0) || !trace(PTRACE_INTERRUPT, id, 0, 0) ||
        !wait_until_stopped(tracer, thread)) {
        tracer->failed = !has_ended(tracer, id);
        return;
    }
    tracer->count++;
    tracer->failed = !read_registers(thread);
    restart_interrupted_call(thread);
    if (id == tracer->process) {
        tracer->suspended.main_stack_edge = stack_edge(thread);
    }
}

/* Until a pass finds no thread that is new. */
static bool stop_all(struct tracer *tracer)
{
    for (size_t known = SIZE_MAX; known != tracer->count;) {
        known = tracer->count;
        if (!visit_threads(tracer, stop_thread) || tracer->failed) {
            return false;
        }
    }
    return true;
}

static int tracer_main(void *context)
{
    struct tracer *tracer = context;
    (void)prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (stop_all(tracer)) {
        tracer->suspended.registers =
            (struct area){(uintptr_t)tracer->threads, (uintptr_t)&tracer->threads[tracer->count]};
        tracer->work(&tracer->suspended, tracer->context);
        tracer->done = true;
    }
    for (size_t i = 0; i < tracer->count; i++) {
        (void)trace(PTRACE_DETACH, tracer->threads[i].id, 0, (uintptr_t)tracer->threads[i].signal);
    }
    return 0;
}

/* The caller sleeps until the tracer ends, which sends the program no SIGCHLD. */
static enum suspend_result run_in_tracer(struct tracer *tracer)
{
    tracer->capacity += LATE_THREADS;
    const size_t size = TRACER_STACK_SIZE + tracer->capacity * sizeof(struct tracee);
    char *workspace = own_memory_map(size);
    if (workspace == NULL) {
        return SUSPEND_NO_MEMORY;
    }
    tracer->threads = (void *)(workspace + TRACER_STACK_SIZE);

    /* Under Yama a process is traced by its descendants only if it says so. */
    (void)prctl(PR_SET_PTRACER, tracer->process);
    const int child = clone(tracer_main, workspace + TRACER_STACK_SIZE,
                            CLONE_VM | CLONE_VFORK | CLONE_FS | CLONE_FILES, tracer);
    if (child > 0) {
        (void)syscall(SYS_wait4, child, NULL, __WALL, NULL);
    }
    (void)prctl(PR_SET_PTRACER, 0);
    own_memory_unmap(workspace);
    return tracer->done ? SUSPEND_DONE : SUSPEND_REFUSED;
}

static void count_thread(struct tracer *tracer, pid_t id)
{
    (void)id;
    tracer->capacity++;
}

static enum suspend_result run_alone(struct tracer *tracer)
{
    if (!visit_threads(tracer, count_thread)) {
        return SUSPEND_NO_PROC;
    }
    if (tracer->capacity == 0) {
        tracer->work(&tracer->suspended, tracer->context);
        return SUSPEND_DONE;
    }
    /* The /proc of another PID namespace has other numbers for our threads. */
    return tracer->lists_caller ? run_in_tracer(tracer) : SUSPEND_NO_PROC;
}

enum suspend_result suspend_others_and_run(void (*work)(const struct suspended *suspended,
                                                        void *context),
                                           void *context)
{
    KEEP_ERRNO;
    sigset_t all;
    sigset_t before;
    (void)sigfillset(&all);
    (void)pthread_sigmask(SIG_SETMASK, &all, &before);
    struct tracer tracer = {.work = work,
                            .context = context,
                            .process = getpid(),
                            .caller = (pid_t)syscall(SYS_gettid),
                            .tasks = proc_open(AT_FDCWD, "/proc/self/task")};
    const enum suspend_result result = run_alone(&tracer);
    proc_close(tracer.tasks);
    (void)pthread_sigmask(SIG_SETMASK, &before, NULL);
    return result;
}
