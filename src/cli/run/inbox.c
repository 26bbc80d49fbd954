/* Making the mailbox, watching it from a thread, and answering. */
#include "cli/run/inbox.h"

#include "cli/memory.h"
#include "core/atomics.h"
#include "platform/linux/futex.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define WATCHER_STACK_SIZE ((size_t)256 * 1024)

/* Under `ulimit -f` the size is refused. */
static void *size_and_map(int file)
{
    return ftruncate(file, sizeof(struct mailbox)) == 0
               ? mmap(NULL, sizeof(struct mailbox), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0)
               : MAP_FAILED;
}

void inbox_open(struct inbox *inbox, const char *name)
{
    char own_name[COLLECTOR_NAME_LENGTH + 1];
    snprintf(own_name, sizeof own_name, "%.*s", COLLECTOR_NAME_LENGTH, name);
    *inbox = (struct inbox){.file = memfd_create(own_name, MFD_CLOEXEC), .owner = pthread_self()};
    void *memory = inbox->file >= 0 ? size_and_map(inbox->file) : MAP_FAILED;
    if (memory != MAP_FAILED) {
        inbox->mailbox = memory;
        snprintf(inbox->path, sizeof inbox->path, "/proc/%ld/fd/%d", (long)getpid(), inbox->file);
    } else if (inbox->file >= 0) {
        close(inbox->file);
    }
}

void inbox_refuse_more(struct inbox *inbox)
{
    if (inbox->mailbox != NULL) {
        ATOMIC_STORE(&inbox->mailbox->is_closed, 1, SEQ_CST);
    }
}

void inbox_close(struct inbox *inbox)
{
    if (inbox->mailbox == NULL) {
        return;
    }
    inbox_refuse_more(inbox);
    if (inbox->is_watched) {
        ATOMIC_STORE(&inbox->must_stop, 1, SEQ_CST);
        ATOMIC_ADD(&inbox->mailbox->posted, 1);
        futex_wake_shared(&inbox->mailbox->posted);
        pthread_join(inbox->watcher, NULL);
    }
    munmap(inbox->mailbox, sizeof *inbox->mailbox);
    close(inbox->file);
    inbox->mailbox = NULL;
}

static void *watch(void *context)
{
    struct inbox *inbox = context;
    uint32_t announced = 0;
    for (;;) {
        const uint32_t posted = ATOMIC_LOAD(&inbox->mailbox->posted, SEQ_CST);
        if (ATOMIC_LOAD(&inbox->must_stop, SEQ_CST) != 0) {
            return NULL;
        }
        if (posted != announced) {
            announced = posted;
            pthread_kill(inbox->owner, SIGCHLD);
        }
        ATOMIC_ADD(&inbox->mailbox->heartbeats, 1);
        (void)futex_wait_shared(&inbox->mailbox->posted, posted, MAILBOX_HEARTBEAT_MS);
    }
}

bool inbox_watch(struct inbox *inbox)
{
    pthread_attr_t attributes;
    if (inbox->mailbox == NULL) {
        return true;
    }
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, WATCHER_STACK_SIZE);
    inbox->is_watched = pthread_create(&inbox->watcher, &attributes, watch, inbox) == 0;
    pthread_attr_destroy(&attributes);
    return inbox->is_watched;
}

static void answer(struct mailbox *mailbox, struct mailbox_slot *slot, uint32_t ticket,
                   report_handler *handler, void *context)
{
    const size_t size = ATOMIC_LOAD(&slot->size, RELAXED);
    char *report =
        must_have(strndup(slot->text, size < MAILBOX_TEXT_MAX ? size : MAILBOX_TEXT_MAX));
    uint32_t *reply = &mailbox->replies[ticket % MAILBOX_REPLIES];
    ATOMIC_STORE(reply, MAILBOX_WORD(ticket, handler(context, report)), SEQ_CST);
    ATOMIC_STORE(&slot->state, SLOT_FREE, SEQ_CST);
    futex_wake_shared(reply);
    futex_wake_shared(&slot->state);
    free(report);
}

/* The slots take turns, so that no sender is passed over for good. */
bool inbox_serve(struct inbox *inbox, report_handler *handler, void *context)
{
    for (size_t i = 0; inbox->mailbox != NULL && i < MAILBOX_SLOTS; i++) {
        struct mailbox_slot *slot = &inbox->mailbox->slots[inbox->next_slot++ % MAILBOX_SLOTS];
        uint32_t state = ATOMIC_LOAD(&slot->state, SEQ_CST);
        const uint32_t ticket = MAILBOX_TICKET(state);
        ATOMIC_ADD(&inbox->mailbox->heartbeats, 1);
        if (MAILBOX_BYTE(state) == SLOT_FULL &&
            ATOMIC_CAS(&slot->state, &state, MAILBOX_WORD(ticket, SLOT_BEING_READ), SEQ_CST)) {
            answer(inbox->mailbox, slot, ticket, handler, context);
            return true;
        }
    }
    return false;
}
