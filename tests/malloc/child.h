/* Running a function in a process of its own, to see what it prints and how it ends. */
#ifndef PICKET_TESTS_CHILD_H
#define PICKET_TESTS_CHILD_H

#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

struct outcome {
    int signal; /* that ended it, or 0 */
    int status;
    char errors[16384];
};

/* The child ends by exit, so the check at exit runs. One that hangs ends by SIGALRM. */
static inline void run_in_child(void (*function)(size_t), size_t argument, struct outcome *outcome)
{
    int ends[2];
    fflush(NULL);
    const pid_t child = pipe(ends) == 0 ? fork() : -1;
    if (child < 0) {
        perror("cannot start a child");
        exit(2);
    }
    if (child == 0) {
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
        signal(SIGALRM, SIG_DFL);
        alarm(60);
        dup2(ends[1], STDERR_FILENO);
        function(argument);
        exit(0);
    }
    close(ends[1]);
    size_t length = 0;
    ssize_t count = 0;
    while ((count = read(ends[0], outcome->errors + length, sizeof outcome->errors - 1 - length)) >
           0) {
        length += (size_t)count;
    }
    outcome->errors[length] = '\0';
    close(ends[0]);
    int status = 0;
    waitpid(child, &status, 0);
    outcome->signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
    outcome->status = WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

/* Whether the first report names this fault. */
static inline bool reported(const struct outcome *outcome, const char *fault)
{
    char heading[128];
    const int length = snprintf(heading, sizeof heading, "\npicket: %s, noticed by", fault);
    return strncmp(outcome->errors, heading, (size_t)length) == 0;
}

#endif
