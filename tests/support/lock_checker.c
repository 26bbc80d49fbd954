/* What PICKET_CHECK_LOCKS adds to platform/linux/lock.h: which locks each thread holds. */
#include "platform/linux/lock.h"

#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

static _Thread_local const void *volatile held[RANK_NONE];

_Noreturn void lock_fail(const char *rule)
{
    static char heading[] = "a locking rule is broken: ";
    const struct iovec parts[] = {
        {heading, strlen(heading)}, {(char *)rule, strlen(rule)}, {(char[]){'\n'}, 1}};
    (void)!writev(STDERR_FILENO, parts, 3);
    abort();
}

void lock_note_wait(enum lock_rank rank)
{
    for (enum lock_rank later = rank; later < RANK_NONE; later++) {
        if (held[later] != NULL) {
            lock_fail("waiting for a lock out of order");
        }
    }
}

void lock_note_taken(const void *lock, enum lock_rank rank)
{
    if (rank != RANK_NONE) {
        LOCK_ASSERT(held[rank] == NULL || held[rank] == lock);
        held[rank] = lock;
    }
}

void lock_note_released(const void *lock)
{
    for (size_t rank = 0; rank < RANK_NONE; rank++) {
        if (held[rank] == lock) {
            held[rank] = NULL;
        }
    }
}

const void *lock_held_at(enum lock_rank rank)
{
    return held[rank];
}
