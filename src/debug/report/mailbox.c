/* The sender's side of the mailbox. */
#include "debug/report/mailbox.h"

#include "core/atomics.h"
#include "platform/linux/futex.h"
#include "platform/linux/report_output.h"

#include <string.h>

/* A reader that has missed this many heartbeats has been killed. */
#define MISSED_HEARTBEATS_MAX 100

static struct mailbox *mailbox;

struct wait {
    uint32_t heartbeats;
    unsigned missed;
};

void mailbox_attach(const char *path, const char *name)
{
    mailbox = report_output_map(path, (struct bytes){name, COLLECTOR_NAME_LENGTH}, sizeof *mailbox);
}

/* Waits a moment for `word` to change. False if the reader is gone. */
static bool wait_on(uint32_t *word, uint32_t seen, struct wait *wait)
{
    const bool timed_out = !futex_wait_shared(word, seen, MAILBOX_HEARTBEAT_MS);
    const uint32_t heartbeats = ATOMIC_LOAD(&mailbox->heartbeats, RELAXED);
    wait->missed = heartbeats == wait->heartbeats ? wait->missed + timed_out : 0;
    wait->heartbeats = heartbeats;
    if (wait->missed == MISSED_HEARTBEATS_MAX) {
        ATOMIC_STORE(&mailbox->is_closed, 1, SEQ_CST);
    }
    return wait->missed < MISSED_HEARTBEATS_MAX;
}

bool mailbox_is_closed(void)
{
    return mailbox != NULL && ATOMIC_LOAD(&mailbox->is_closed, SEQ_CST) != 0;
}

/* A slot whose sender was killed while filling it stays taken. So the search ends after a while
 * without one that is on its way to being free. */
static struct mailbox_slot *claim_slot(uint32_t ticket)
{
    struct wait wait = {0};
    for (unsigned stalled = 0; !mailbox_is_closed() && stalled < MISSED_HEARTBEATS_MAX;) {
        struct mailbox_slot *awaited = mailbox->slots;
        uint32_t seen = MAILBOX_WORD(0, SLOT_FILLING);
        for (struct mailbox_slot *slot = mailbox->slots; slot != mailbox->slots + MAILBOX_SLOTS;
             slot++) {
            uint32_t state = SLOT_FREE;
            if (ATOMIC_CAS(&slot->state, &state, MAILBOX_WORD(ticket, SLOT_FILLING), SEQ_CST)) {
                return slot;
            }
            if (MAILBOX_BYTE(seen) == SLOT_FILLING) {
                awaited = slot;
                seen = state;
            }
        }
        stalled = MAILBOX_BYTE(seen) == SLOT_FILLING ? stalled + 1 : 0;
        (void)wait_on(&awaited->state, seen, &wait);
    }
    return NULL;
}

static enum reply await_reply(struct mailbox_slot *slot, uint32_t ticket)
{
    uint32_t *reply = &mailbox->replies[ticket % MAILBOX_REPLIES];
    struct wait wait = {0};
    for (;;) {
        const uint32_t seen = ATOMIC_LOAD(reply, SEQ_CST);
        if (MAILBOX_TICKET(seen) == ticket && MAILBOX_BYTE(seen) != REPLY_NONE) {
            return (enum reply)MAILBOX_BYTE(seen);
        }
        uint32_t full = MAILBOX_WORD(ticket, SLOT_FULL);
        if (mailbox_is_closed() && ATOMIC_CAS(&slot->state, &full, SLOT_FREE, SEQ_CST)) {
            return REPLY_NONE;
        }
        /* This sender was held up so long that a later reply has replaced its own. */
        if (MAILBOX_TICKET(ATOMIC_LOAD(&slot->state, SEQ_CST)) != ticket &&
            ATOMIC_LOAD(reply, SEQ_CST) == seen) {
            return REPLY_SHOWN;
        }
        if (!wait_on(reply, seen, &wait)) {
            return REPLY_NONE;
        }
    }
}

enum reply mailbox_send(const char *report, size_t size)
{
    if (mailbox == NULL || size > MAILBOX_TEXT_MAX) {
        return REPLY_NONE;
    }
    /* Never 0, which a free slot has. */
    const uint32_t ticket = ATOMIC_ADD(&mailbox->tickets, 1) % MAILBOX_TICKET(UINT32_MAX) + 1;
    struct mailbox_slot *slot = claim_slot(ticket);
    if (slot == NULL) {
        return REPLY_NONE;
    }
    memcpy(slot->text, report, size);
    ATOMIC_STORE(&slot->size, (uint32_t)size, RELAXED);
    ATOMIC_STORE(&slot->state, MAILBOX_WORD(ticket, SLOT_FULL), SEQ_CST);
    ATOMIC_ADD(&mailbox->posted, 1);
    futex_wake_shared(&mailbox->posted);
    return await_reply(slot, ticket);
}
