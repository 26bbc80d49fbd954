/* _exit, quick_exit and the exec family. */
#include "intercept/ends.h"

#include "intercept/base/foreign.h"
#include "intercept/base/next.h"
#include "intercept/signals/dying.h"
#include "intercept/signals/inherit.h"
#include "intercept/signals/lineage.h"
#include "malloc/base/private.h"
#include "platform/linux/keep_errno.h"

#include <alloca.h>
#include <stdarg.h>
#include <stdlib.h>
#include <unistd.h>

/* A child that only forked has lost the other threads' pointers, and shares its parent's leaks. */
static void check_at(const char *name, bool may_search)
{
    const enum lineage lineage = lineage_of_process();
    if (lineage != LINEAGE_BORROWED) {
        dying_wait();
        picket_private_call(name, may_search && lineage == LINEAGE_EXECUTED);
        dying_wait();
    }
}

static void check_at_quick_exit(void)
{
    check_at("the check at quick_exit", true);
}

/* The first to be registered is the last to run. */
void ends_start(void)
{
    (void)atexit(dying_wait);
    (void)at_quick_exit(check_at_quick_exit);
}

#define EXITER(name)                                                                               \
    WRAPPER(void, name, (int status))                                                              \
    {                                                                                              \
        check_at("the check at _exit", true);                                                      \
        NEXT(name)(status);                                                                        \
    }

EXITER(_exit)
EXITER(_Exit)

/* A program that searches PATH by itself need not pay for each place where its file is not. */
static void check_at_exec(const char *path)
{
    static _Thread_local pid_t has_tried;
    KEEP_ERRNO;
    if (has_tried != getpid() || path == NULL || LIBC(access)(path, F_OK) == 0) {
        check_at("the check at exec", false);
    }
    has_tried = getpid();
}

/* `program` is a path, or NULL if the call has none. */
#define EXECUTOR(name, parameters, arguments, program, searches)                                   \
    WRAPPER(int, name, parameters)                                                                 \
    {                                                                                              \
        check_at_exec((searches) ? NULL : (program));                                              \
        FOREIGN_ADAPT(program, searches, variables);                                               \
        const bool was_hidden = inherit_begin();                                                   \
        const int result = NEXT(name)(UNPACK arguments);                                           \
        inherit_end(was_hidden);                                                                   \
        return result;                                                                             \
    }

/* cppcheck-suppress allocaCalled ; a child of vfork may not allocate */
EXECUTOR(execve, (const char *path, char *const *words, char *const *variables),
         (path, words, variables), path, false)
/* cppcheck-suppress allocaCalled ; a child of vfork may not allocate */
EXECUTOR(execvpe, (const char *path, char *const *words, char *const *variables),
         (path, words, variables), path, true)
/* cppcheck-suppress allocaCalled ; a child of vfork may not allocate */
EXECUTOR(fexecve, (int file, char *const *words, char *const *variables), (file, words, variables),
         NULL, false)
/* cppcheck-suppress allocaCalled ; a child of vfork may not allocate */
EXECUTOR(execveat,
         (int folder, const char *path, char *const *words, char *const *variables, int flags),
         (folder, path, words, variables, flags), NULL, false)

WRAPPER(int, execv, (const char *path, char *const *words))
{
    return wrapper_execve(path, words, environ);
}

WRAPPER(int, execvp, (const char *path, char *const *words))
{
    return wrapper_execvpe(path, words, environ);
}

/* With the NULL that ends them. */
static size_t count_words(const char *first, va_list rest)
{
    va_list copy;
    size_t count = 1;
    va_copy(copy, rest);
    for (const char *word = first; word != NULL; word = va_arg(copy, const char *)) {
        count++;
    }
    va_end(copy);
    return count;
}

static int execute_list(__typeof__(&execve) execute, const char *path, char *first, va_list rest,
                        bool has_variables)
{
    const size_t count = count_words(first, rest);
    /* cppcheck-suppress allocaCalled ; no more than the caller passed, and it may not allocate */
    char **words = alloca(count * sizeof *words);
    words[0] = first;
    for (size_t i = 1; i < count; i++) {
        words[i] = va_arg(rest, char *);
    }
    return execute(path, words, has_variables ? va_arg(rest, char *const *) : environ);
}

#define LIST_EXECUTOR(name, execute, has_variables)                                                \
    WRAPPER(int, name, (const char *path, char *first, ...))                                       \
    {                                                                                              \
        va_list rest;                                                                              \
        va_start(rest, first);                                                                     \
        const int result = execute_list(execute, path, first, rest, has_variables);                \
        va_end(rest);                                                                              \
        return result;                                                                             \
    }

LIST_EXECUTOR(execl, wrapper_execve, false)
LIST_EXECUTOR(execle, wrapper_execve, true)
LIST_EXECUTOR(execlp, wrapper_execvpe, false)
