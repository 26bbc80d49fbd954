/* Stands in for the allocator behind the sharing of signals and the checks at a process's ends, and
 * for the passing of time. What happens is noted as events, which all processes of a test share. */
#pragma once

#include "intercept/base/next.h"
#include "support/suite.h"

#include <signal.h>
#include <unistd.h>

/* Tests of the older calls need them. */
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

extern struct stand_in {
    size_t address_limit;
    bool is_busy;      /* so that the check at a signal is put off */
    pid_t pid;         /* what getpid returns, unless 0 */
    long refused_call; /* a system call that fails, unless 0 */
    long slept_ms;     /* no time really passes */
} stand_in;

/* Starts the library, in a process that has no action set. */
void start(void);

/* Those since the last call, with commas between. A check reads "the check at exec", or at a signal
 * "SIGINT", and then " with leaks" if it may search. The others are "handler", "wait" and "the
 * checks of libc". */
const char *events(void);

/* A handler for the program to set. */
void handler(int number);

/* Touches a guard, and says whether the allocator was told. */
bool guard_reports(void);

/* Faults where there is no guard. */
void crash(void);

/* The numbers end with 0. */
sigset_t set_from(const int *numbers);
#define SET(...) ((sigset_t[]){set_from((const int[]){__VA_ARGS__, 0})})

void block(int number);
void unblock(int number);
bool is_blocked(int number);

/* What the kernel has, which the program does not see. */
sighandler_t real_handler(int number);
bool is_really_blocked(int number);

void *in_thread(void *(*run)(void *), void *argument);

/* A status is what a child exits with, or minus the signal that ends it. */
int status_of(pid_t child);
int in_vforked_child(int (*run)(void));

/* Runs the statements in a child that `fork` makes, and gives its status. */
#define IN_CHILD(fork, ...)                                                                        \
    status_of(fork() ?: ({                                                                         \
        __VA_ARGS__;                                                                               \
        LIBC(_exit)(0);                                                                            \
        0;                                                                                         \
    }))

/* A new process starts the library and runs the statements. It must end so, after these events. */
#define ENDS(status, expected, ...)                                                                \
    do {                                                                                           \
        const int ended = IN_CHILD(fork, start(); __VA_ARGS__);                                    \
        ck_assert_str_eq(events(), expected);                                                      \
        ck_assert_int_eq(ended, status);                                                           \
    } while (0)
