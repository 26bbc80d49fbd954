/* The functions that start a thread, or a program in another process. */
#include "intercept/signals/inherit.h"

#include "intercept/base/foreign.h"
#include "intercept/base/next.h"
#include "intercept/signals/actions.h"
#include "intercept/signals/alternate_stack.h"
#include "intercept/signals/mask.h"
#include "platform/linux/keep_errno.h"

#include <pthread.h>
#include <spawn.h>
#include <stdio.h>
#include <threads.h>

bool inherit_begin(void)
{
    KEEP_ERRNO;
    actions_reveal();
    return mask_reveal();
}

void inherit_end(bool was_hidden)
{
    KEEP_ERRNO;
    actions_hide();
    if (was_hidden) {
        mask_adopt();
    }
}

#define SPAWNER(type, name, parameters, arguments, preparation)                                    \
    WRAPPER(type, name, parameters)                                                                \
    {                                                                                              \
        preparation;                                                                               \
        const bool was_hidden = inherit_begin();                                                   \
        type result = NEXT(name)(UNPACK arguments);                                                \
        inherit_end(was_hidden);                                                                   \
        return result;                                                                             \
    }

#define POSIX_SPAWNER(name, searches)                                                              \
    SPAWNER(int, name,                                                                             \
            (pid_t * child, const char *path, const posix_spawn_file_actions_t *files,             \
             const posix_spawnattr_t *attributes, char *const *arguments,                          \
             char *const *environment),                                                            \
            (child, path, files, attributes, arguments, environment),                              \
            FOREIGN_ADAPT(path, searches, environment))

/* cppcheck-suppress allocaCalled ; a child of vfork may not allocate */
POSIX_SPAWNER(posix_spawn, false)
/* cppcheck-suppress allocaCalled ; a child of vfork may not allocate */
POSIX_SPAWNER(posix_spawnp, true)
SPAWNER(int, system, (const char *command), (command), (void)0)
SPAWNER(FILE *, popen, (const char *command, const char *mode), (command, mode), (void)0)

/* It travels in the new thread's alternate stack, since an allocation would be the program's. */
struct thread_start {
    void *(*posix)(void *argument);
    thrd_start_t c11;
    void *argument;
};

/* The argument is wiped, or it would hide a leak. */
static struct thread_start begin_thread(struct thread_start *stack)
{
    const struct thread_start start = *stack;
    stack->argument = NULL;
    alternate_stack_use(stack);
    mask_adopt();
    return start;
}

static void *run_posix_thread(void *stack)
{
    const struct thread_start start = begin_thread(stack);
    return start.posix(start.argument);
}

static int run_c11_thread(void *stack)
{
    const struct thread_start start = begin_thread(stack);
    return start.c11(start.argument);
}

static int create_with(struct thread_start *stack, pthread_t *thread,
                       const pthread_attr_t *attributes)
{
    return stack->c11 != NULL ? LIBC(thrd_create)(thread, run_c11_thread, stack)
                              : LIBC(pthread_create)(thread, attributes, run_posix_thread, stack);
}

/* Both kinds return 0 for success. Without memory for our stack, a thread starts as it is. */
static int create_thread(struct thread_start start, pthread_t *thread,
                         const pthread_attr_t *attributes)
{
    struct thread_start *stack = alternate_stack_map();
    const bool was_hidden = mask_reveal();
    int error = -1;
    if (stack != NULL) {
        *stack = start;
        error = create_with(stack, thread, attributes);
    }
    if (error != 0 && stack != NULL) {
        alternate_stack_unmap(stack);
    } else if (error != 0) {
        error = start.c11 != NULL
                    ? LIBC(thrd_create)(thread, start.c11, start.argument)
                    : LIBC(pthread_create)(thread, attributes, start.posix, start.argument);
    }
    if (was_hidden) {
        mask_adopt();
    }
    return error;
}

WRAPPER(int, pthread_create,
        (pthread_t * thread, const pthread_attr_t *attributes, void *(*run)(void *),
         void *argument))
{
    return create_thread((struct thread_start){.posix = run, .argument = argument}, thread,
                         attributes);
}

WRAPPER(int, thrd_create, (thrd_t * thread, thrd_start_t run, void *argument))
{
    return create_thread((struct thread_start){.c11 = run, .argument = argument}, thread, NULL);
}
