/* The reader's side of debug/report/mailbox.h. */
#pragma once

#include "debug/report/mailbox.h"

#include <pthread.h>

/* Given one report, which it may change. The process that sent it waits meanwhile. */
typedef enum reply report_handler(void *context, char *report);

struct inbox {
    struct mailbox *mailbox; /* NULL unless it is open */
    int file;
    char path[48]; /* the value for MAILBOX_VARIABLE, or empty */
    pthread_t owner, watcher;
    size_t next_slot;
    bool is_watched;
    int must_stop;
};

/* If it cannot be opened, the others do nothing, and reports come by the socket. */
void inbox_open(struct inbox *inbox, const char *name);
void inbox_close(struct inbox *inbox);

/* From now on, each report makes a SIGCHLD pending for this thread, which has all signals blocked.
 * False if that cannot be had, so that it has to look by itself. */
bool inbox_watch(struct inbox *inbox);

/* Takes one report. False if none was waiting. */
bool inbox_serve(struct inbox *inbox, report_handler *handler, void *context);

/* Later senders print their reports themselves. */
void inbox_refuse_more(struct inbox *inbox);
