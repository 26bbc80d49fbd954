/* What the process allocator needs from libc and the loader about the process as a whole. */
#ifndef PICKET_PLATFORM_PROCESS_H
#define PICKET_PLATFORM_PROCESS_H

#include <stdbool.h>
#include <stdint.h>

/* NULL if it is unset, or the program has more privileges than its user. Works before libc has
 * been initialised. */
const char *process_trusted_variable(const char *name);

/* Call each of these once. */
void process_on_fork(void (*before)(void), void (*after)(bool in_child));
void process_on_exit(void (*hook)(void));
void process_on_thread_end(void (*hook)(void));

/* Has the hook above run when this thread ends. May allocate. */
void process_watch_this_thread(void);

struct access {
    void *address;
    bool is_read; /* false also where the CPU does not say */
    const void *context;
};

/* Does nothing if the program handles SIGSEGV itself. If the hook returns, the signal takes its
 * default course. */
void process_on_bad_access(void (*hook)(const struct access *access));

/* What exit would have written, had the process not been about to abort. */
void process_flush_output(void);

/* The one address in loaded code that has these low bits and follows a call, or 0. Takes the
 * loader's lock. */
uintptr_t process_find_return_address(uintptr_t low_bits, uintptr_t mask);

/* A function of the C++ runtime, by its mangled name, or NULL. May allocate. */
void (*process_find_cxx_function(const char *symbol))(void);

#endif
