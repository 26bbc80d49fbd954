/* Wiping dead frames, changing stacks, and finding where the main stack began. */
#include "platform/linux/own_stack.h"

#include "platform/linux/keep_errno.h"
#include "platform/linux/own_memory.h"

#include <alloca.h>
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/syscall.h>
#include <ucontext.h>
#include <unistd.h>

/* glibc discards a cached stack, but for about its top PTHREAD_STACK_MIN bytes. */
#define WIPE_MAX (2 * (size_t)PTHREAD_STACK_MIN)

/* Left for the calls that do the wiping. */
#define WIPE_MARGIN ((size_t)2048)

#define ENTRY_POINT_SIZE 128

static __attribute__((noinline)) size_t room_below(uintptr_t here)
{
    KEEP_ERRNO;
    pthread_attr_t attributes;
    void *lowest = NULL;
    size_t size = 0;
    if (syscall(SYS_gettid) == getpid() || pthread_getattr_np(pthread_self(), &attributes) != 0) {
        return 0;
    }
    (void)pthread_attr_getstack(&attributes, &lowest, &size);
    (void)pthread_attr_destroy(&attributes);
    return here - (uintptr_t)lowest < size ? here - (uintptr_t)lowest : 0;
}

void own_stack_wipe(void)
{
    const size_t room = room_below((uintptr_t)__builtin_frame_address(0));
    if (room > WIPE_MARGIN) {
        const size_t size = room - WIPE_MARGIN < WIPE_MAX ? room - WIPE_MARGIN : WIPE_MAX;
        /* cppcheck-suppress allocaCalled ; the size is known to fit */
        explicit_bzero(alloca(size), size);
    }
}

/* Sanitizers lose track of a stack that they did not see being made. */
#if defined(__GLIBC__) && !defined(PICKET_SANITIZED)
#define HAS_SPARE_STACK 1
#else
#define HAS_SPARE_STACK 0
#endif

#if HAS_SPARE_STACK
struct spare {
    char stack[256 * 1024];
    ucontext_t there, back;
    void (*work)(void *context);
    void *context;
};

/* makecontext passes only ints. */
static void enter_spare(unsigned high, unsigned low)
{
    const struct spare *spare = (const void *)(uintptr_t)((uint64_t)high << 32 | low);
    spare->work(spare->context);
}

static bool run_on(struct spare *spare)
{
    const uint64_t address = (uintptr_t)spare;
    if (getcontext(&spare->there) != 0) {
        return false;
    }
    spare->there.uc_stack = (stack_t){.ss_sp = spare->stack, .ss_size = sizeof spare->stack};
    spare->there.uc_link = &spare->back;
    /* Or the kernel would take the signal stack that we have left to be free. sigfillset would
     * leave out the signal that cancels a thread. */
    memset(&spare->there.uc_sigmask, 0xFF, sizeof spare->there.uc_sigmask);
    makecontext(&spare->there, (void (*)(void))enter_spare, 2, (unsigned)(address >> 32),
                (unsigned)address);
    return swapcontext(&spare->back, &spare->there) == 0;
}
#endif

void own_stack_run_on_spare(void (*work)(void *context), void *context)
{
#if HAS_SPARE_STACK
    struct spare *spare = own_memory_map(sizeof *spare);
    if (spare != NULL) {
        spare->work = work;
        spare->context = context;
        const bool has_run = run_on(spare);
        own_memory_unmap(spare);
        if (has_run) {
            return;
        }
    }
#endif
    work(context);
}

uintptr_t own_stack_origin(uintptr_t address)
{
#ifdef __GLIBC__
    extern void *glibc_stack_origin __asm__("__libc_stack_end");
    return address - getauxval(AT_ENTRY) < ENTRY_POINT_SIZE ? (uintptr_t)glibc_stack_origin : 0;
#else
    (void)address;
    return 0;
#endif
}
