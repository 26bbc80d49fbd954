/* The calls by which a program limits its own memory. Freed large blocks keep their addresses and
 * pages for a while, which must not count against such a limit; and once the program is in a
 * sandbox, Picket could not ask what its limits are. */
#include "malloc/init.h"
#include "malloc/maintenance.h"
#include "platform/linux/process.h"
#include "platform/linux/system.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

static void release_freed_memory(const void *caller)
{
    maintenance_release_all(&(struct request){.operation = PICKET_OP_DRAIN, .caller = caller});
}

EXPORTED int mlockall(int flags)
{
    init_ensure();
    release_freed_memory(CALLER);
    const int result = (int)syscall(SYS_mlockall, flags);
    if (result == 0) {
        system_note_locked_memory();
    }
    return result;
}

static int set_limit(pid_t process, int resource, const void *wanted, void *old, const void *caller)
{
    const int result = (int)syscall(SYS_prlimit64, process, resource, wanted, old);
    if (result == 0 && wanted != NULL && (resource == RLIMIT_AS || resource == RLIMIT_DATA) &&
        !process_is_vfork_child()) {
        init_ensure();
        const size_t before = system_address_limit();
        system_learn_address_limit();
        if (system_address_limit() < before) {
            release_freed_memory(caller);
        }
    }
    return result;
}

/* Under their own names, since libc's headers rename and retype these by the build's options. */
int limit_self(int resource, const void *wanted) __asm__("setrlimit64");
int limit_process(pid_t process, int resource, const void *wanted, void *old) __asm__("prlimit64");

EXPORTED int limit_self(int resource, const void *wanted)
{
    return set_limit(0, resource, wanted, NULL, CALLER);
}

EXPORTED int limit_process(pid_t process, int resource, const void *wanted, void *old)
{
    return set_limit(process, resource, wanted, old, CALLER);
}

/* In a 32-bit glibc the plain names take narrower limits, and are left to it. */
#if SIZE_MAX > UINT32_MAX || !defined(__GLIBC__)
EXPORTED int also_limit_self(int resource, const void *wanted) __asm__("setrlimit")
    __attribute__((alias("setrlimit64")));
EXPORTED int also_limit_process(pid_t process, int resource, const void *wanted,
                                void *old) __asm__("prlimit") __attribute__((alias("prlimit64")));
#endif
