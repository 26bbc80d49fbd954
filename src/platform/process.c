#include "platform/process.h"

#include "platform/keep_errno.h"
#include "platform/lock.h"

#include <dlfcn.h>
#include <link.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

/* Parts of libc that no header declares. The weak ones are glibc's alone. */
extern void *const initial_stack __asm__("__libc_stack_end") __attribute__((weak));
void lock_streams(void) __asm__("_IO_list_lock") __attribute__((weak));
void unlock_streams(void) __asm__("_IO_list_unlock") __attribute__((weak));
void reset_streams_lock(void) __asm__("_IO_list_resetlock") __attribute__((weak));
int at_exit_of(void (*hook)(void *), void *argument, void *library) __asm__("__cxa_atexit");

static struct {
    void (*before_fork)(void);
    void (*after_fork)(bool in_child);
    void (*exit)(void);
    void (*thread_end)(void);
    void (*bad_access)(const struct access *access);
} hooks;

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

static _Thread_local bool holds_streams;

/* glibc takes this lock after all handlers. By then a thread that has it, or has a stream that its
 * holder wants, could be waiting for the allocator. It is recursive, so it can be taken sooner. */
static void before_fork(void)
{
    holds_streams = !ONLY_THREAD && lock_streams != NULL;
    if (holds_streams) {
        lock_streams();
    }
    hooks.before_fork();
}

static void after_fork_in_parent(void)
{
    hooks.after_fork(false);
    if (holds_streams) {
        unlock_streams();
    }
}

static void after_fork_in_child(void)
{
    hooks.after_fork(true);
    if (holds_streams) {
        reset_streams_lock();
    }
}

void process_on_fork(void (*before)(void), void (*after)(bool in_child))
{
    hooks.before_fork = before;
    hooks.after_fork = after;
    (void)pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}

static void on_exit_call(void *unused)
{
    (void)unused;
    hooks.exit();
}

/* Unlike atexit, this is not tied to the library, so it does not run with the destructors. */
void process_on_exit(void (*hook)(void))
{
    hooks.exit = hook;
    (void)at_exit_of(on_exit_call, NULL, NULL);
}

static pthread_key_t thread_key;

static void on_thread_end(void *unused)
{
    (void)unused;
    hooks.thread_end();
}

void process_on_thread_end(void (*hook)(void))
{
    hooks.thread_end = pthread_key_create(&thread_key, on_thread_end) == 0 ? hook : NULL;
}

void process_watch_this_thread(void)
{
    KEEP_ERRNO;
    if (hooks.thread_end != NULL) {
        (void)pthread_setspecific(thread_key, &thread_key);
    }
}

static bool was_a_read(const ucontext_t *context)
{
#if defined(__x86_64__) || defined(__i386__)
    return (context->uc_mcontext.gregs[REG_ERR] & 2) == 0;
#elif defined(__aarch64__)
    /* In every load and store, this bit of the instruction tells which; zeroing is neither. */
    uint32_t instruction = 0;
    memcpy(&instruction, (const void *)context->uc_mcontext.pc, sizeof instruction);
    return (instruction & 0x0A400000) == 0x08400000 || (instruction & 0x3E800000) == 0x38800000;
#else
    (void)context;
    return false;
#endif
}

/* A fault happens again when the handler returns; a signal that was sent has to be sent again. */
static void on_segv(int number, siginfo_t *info, void *context)
{
    KEEP_ERRNO;
    const bool was_sent = info->si_code <= 0;
    if (!was_sent && info->si_code != SI_KERNEL) {
        hooks.bad_access(&(struct access){info->si_addr, was_a_read(context), context});
    }
    (void)sigaction(number, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    if (was_sent) {
        (void)raise(number);
    }
}

void process_on_bad_access(void (*hook)(const struct access *access))
{
    KEEP_ERRNO;
    const struct sigaction ours = {.sa_sigaction = on_segv, .sa_flags = SA_SIGINFO};
    struct sigaction current;
    hooks.bad_access = hook;
    if (sigaction(SIGSEGV, NULL, &current) == 0 && current.sa_handler == SIG_DFL) {
        (void)sigaction(SIGSEGV, &ours, NULL);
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

/* The longest call instruction that is looked for. */
#define CALL_LENGTH_MAX 7

static bool follows_a_call(const uint8_t *address)
{
#if defined(__x86_64__) || defined(__i386__)
    bool found = address[-5] == 0xE8;
    for (int length = 2; length <= CALL_LENGTH_MAX; length++) {
        found |= address[-length] == 0xFF && (address[1 - length] & 0x38) == 0x10;
    }
    return found;
#elif defined(__aarch64__)
    uint32_t instruction = 0;
    memcpy(&instruction, address - sizeof instruction, sizeof instruction);
    return instruction >> 26 == 0x25 || (instruction & 0xFEFFF000) == 0xD63F0000;
#else
    (void)address;
    return true;
#endif
}

struct search {
    uintptr_t low_bits, mask;
    uintptr_t found;
    unsigned matches;
};

static int search_image(struct dl_phdr_info *image, size_t size, void *context)
{
    struct search *search = context;
    (void)size;
    for (size_t i = 0; i < image->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &image->dlpi_phdr[i];
        if (segment->p_type != PT_LOAD || (~segment->p_flags & (PF_X | PF_R)) != 0) {
            continue;
        }
        const uintptr_t start = image->dlpi_addr + segment->p_vaddr;
        for (uintptr_t offset = (search->low_bits - start) & search->mask;
             offset <= segment->p_memsz; offset += search->mask + 1) {
            if (offset >= CALL_LENGTH_MAX && follows_a_call((const uint8_t *)(start + offset))) {
                search->found = start + offset;
                search->matches++;
            }
        }
    }
    return 0;
}

uintptr_t process_find_return_address(uintptr_t low_bits, uintptr_t mask)
{
    struct search search = {low_bits, mask, 0, 0};
    (void)dl_iterate_phdr(search_image, &search);
    return search.matches == 1 ? search.found : 0;
}

/* A runtime that only a plugin loaded is not in the global scope, and has to be asked by name. */
void (*process_find_cxx_function(const char *symbol))(void)
{
    static const char *const runtimes[] = {"libstdc++.so.6", "libc++.so.1"};
    KEEP_ERRNO;
    void *address = dlsym(RTLD_NEXT, symbol);
    for (size_t i = 0; address == NULL && i < sizeof runtimes / sizeof *runtimes; i++) {
        void *runtime = dlopen(runtimes[i], RTLD_LAZY | RTLD_NOLOAD); /* and stays loaded */
        address = runtime != NULL ? dlsym(runtime, symbol) : NULL;
    }
    void (*function)(void) = NULL;
    memcpy(&function, &address, sizeof function);
    return function;
}
