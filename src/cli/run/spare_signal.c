/* Reading a signal's name. */
#include "cli/run/spare_signal.h"

#include "core/count.h"

#include <signal.h>
#include <stdlib.h>
#include <strings.h>

/* The others cannot be caught, mean a crash, or are needed to control a job and its children. */
static const struct {
    const char *name;
    int number;
} spare[] = {{"USR1", SIGUSR1}, {"USR2", SIGUSR2},   {"HUP", SIGHUP},   {"INT", SIGINT},
             {"QUIT", SIGQUIT}, {"TERM", SIGTERM},   {"ALRM", SIGALRM}, {"PROF", SIGPROF},
             {"URG", SIGURG},   {"WINCH", SIGWINCH}, {"PWR", SIGPWR}};

/* -1 unless all of the text is a number. */
static long number_in(const char *text)
{
    char *end = NULL;
    const long number = strtol(text, &end, 10);
    return end != text && *end == '\0' ? number : -1;
}

const char *spare_signal_parse(const char *text, void *number)
{
    const char *name = strncasecmp(text, "SIG", 3) == 0 ? text + 3 : text;
    const long given = strcasecmp(name, "RTMIN") == 0 ? SIGRTMIN : number_in(text);
    int found = given >= SIGRTMIN && given <= SIGRTMAX ? (int)given : 0;
    for (size_t i = 0; i < COUNT_OF(spare); i++) {
        if (given == spare[i].number || strcasecmp(name, spare[i].name) == 0) {
            found = spare[i].number;
        }
    }
    *(int *)number = found;
    return found != 0 ? NULL : "is not a signal that a program can spare; try USR1 or USR2";
}
