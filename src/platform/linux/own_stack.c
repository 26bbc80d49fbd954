/* Wiping dead frames, and finding where the main stack began. */
#include "platform/linux/own_stack.h"

#include "platform/linux/keep_errno.h"

#include <alloca.h>
#include <limits.h>
#include <pthread.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/syscall.h>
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
