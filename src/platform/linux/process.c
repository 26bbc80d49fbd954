/* The environment, names and ids, and libc's hooks for fork, exit and a thread's end. */
#include "platform/linux/process.h"

#include "platform/linux/keep_errno.h"
#include "platform/linux/lock.h"

#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/* Parts of libc that no header declares. The weak one is glibc's alone. */
extern void *const initial_stack __asm__("__libc_stack_end") __attribute__((weak));
int at_exit_of(void (*hook)(void *), void *argument, void *library) __asm__("__cxa_atexit");

static void (*after_fork)(bool in_child);

static char *const *environment(void)
{
    if (environ != NULL || &initial_stack == NULL) {
        return environ;
    }
    /* The kernel left the count of arguments there, then they and a NULL, then the variables. */
    char *const *arguments = (char *const *)initial_stack + 1;
    return arguments + *(const uintptr_t *)initial_stack + 1;
}

const char *process_trusted_variable(const char *name)
{
    KEEP_ERRNO;
    const size_t length = strlen(name);
    char *const *entry = getauxval(AT_SECURE) == 0 ? environment() : NULL;
    for (; entry != NULL && *entry != NULL; entry++) {
        if (strncmp(*entry, name, length) == 0 && (*entry)[length] == '=') {
            return *entry + length + 1;
        }
    }
    return NULL;
}

static char command_line[256];

/* Programs write their title over the arguments. Only glibc passes them to a constructor. */
#ifdef __GLIBC__
__attribute__((constructor(101))) static void remember_command_line(int count, char **arguments)
{
    struct text text = {command_line, sizeof command_line - strlen("..."), 0};
    for (int i = 0; i < count; i++) {
        pk_text_format(&text, i == 0 ? "%s" : " %s", arguments[i]);
    }
    for (char *line_break = NULL; (line_break = strchr(command_line, '\n')) != NULL;) {
        *line_break = ' ';
    }
    if (text.length + 1 == text.capacity) {
        memcpy(command_line + text.length, "...", sizeof "...");
    }
}
#endif

const char *process_command_line(void)
{
    return command_line;
}

static _Thread_local uint32_t thread_id; /* 0 until asked for */

uint32_t process_thread_id(void)
{
    if (thread_id == 0) {
        const long id = syscall(SYS_gettid);
        thread_id = id == getpid() ? MAIN_THREAD : (uint32_t)id;
    }
    return thread_id;
}

int process_thread_clock(void)
{
    clockid_t clock = 0;
    return pthread_getcpuclockid(pthread_self(), &clock) == 0 ? clock : 0;
}

uint64_t process_read_clock(int clock)
{
    KEEP_ERRNO;
    struct timespec used = {0};
    (void)clock_gettime(clock, &used);
    return (uint64_t)used.tv_sec * 1000000000 + (uint64_t)used.tv_nsec;
}

static pid_t process_id;

bool process_is_vfork_child(void)
{
    return process_id != 0 && getpid() != process_id;
}

static void after_fork_in_parent(void)
{
    after_fork(false);
}

static void after_fork_in_child(void)
{
    thread_id = MAIN_THREAD;
    process_id = getpid();
    after_fork(true);
}

void process_on_fork(void (*before)(void), void (*after)(bool in_child))
{
    process_id = getpid();
    after_fork = after;
    (void)pthread_atfork(before, after_fork_in_parent, after_fork_in_child);
}

/* Unlike atexit, this is not tied to the library, so it does not run with the destructors. */
void process_on_exit(void (*hook)(void *unused))
{
    (void)at_exit_of(hook, NULL, NULL);
}

static pthread_key_t thread_key;
static bool has_thread_key;

void process_on_thread_end(void (*hook)(void *unused))
{
    has_thread_key = pthread_key_create(&thread_key, hook) == 0;
}

void process_watch_this_thread(void)
{
    KEEP_ERRNO;
    if (has_thread_key) {
        (void)pthread_setspecific(thread_key, &thread_key);
    }
}

void process_flush_output(void)
{
    if (ONLY_THREAD) {
        (void)fflush(NULL);
    } else if (ftrylockfile(stdout) == 0) {
        (void)fflush(stdout);
        funlockfile(stdout);
    }
}

/* glibc's fcloseall is what its exit calls, and closes nothing. */
void process_flush_as_exit_would(void)
{
#ifdef __GLIBC__
    (void)fcloseall();
#else
    (void)fflush(NULL);
#endif
}

void process_add_directory(struct text *text, const char *path)
{
    KEEP_ERRNO;
    if (path[0] != '/' && syscall(SYS_getcwd, text->start, text->capacity) > 0 &&
        text->start[0] == '/') {
        text->length = strlen(text->start);
        pk_text_char(text, '/');
    }
    text->start[text->length] = '\0';
}

#define KERNEL_NAME_MAX 15

void process_name(char name[PROGRAM_NAME_SIZE])
{
    KEEP_ERRNO;
    name[0] = '\0';
    (void)prctl(PR_GET_NAME, name);
    const char *path = (const char *)getauxval(AT_EXECFN);
    if (path == NULL || strlen(name) != KERNEL_NAME_MAX) {
        return;
    }
    const char *slash = strrchr(path, '/');
    const char *whole = slash != NULL ? slash + 1 : path;
    if (strncmp(whole, name, KERNEL_NAME_MAX) == 0) {
        pk_text_add(&(struct text){name, PROGRAM_NAME_SIZE, 0}, whole);
        if (strlen(whole) >= PROGRAM_NAME_SIZE) {
            memcpy(name + PROGRAM_NAME_SIZE - sizeof "...", "...", sizeof "...");
        }
    }
}
