/* A child that fork's handlers did not tell finds another process's id here. */
#include "intercept/signals/lineage.h"

#include "intercept/base/next.h"

#include <pthread.h>
#include <unistd.h>

static pid_t owner;
static enum lineage lineage = LINEAGE_EXECUTED;

static void in_forked_child(void)
{
    owner = getpid();
    lineage = LINEAGE_FORKED;
}

void lineage_start(void)
{
    owner = getpid();
    (void)pthread_atfork(NULL, NULL, in_forked_child);
}

WRAPPER(pid_t, _Fork, (void))
{
    const pid_t child = NEXT(_Fork)();
    if (child == 0) {
        in_forked_child();
    }
    return child;
}

enum lineage lineage_of_process(void)
{
    return getpid() == owner ? lineage : LINEAGE_BORROWED;
}
