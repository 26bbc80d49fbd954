/* The usual way from a process to `picket run`: memory that they share. A process maps it as it
 * starts, so a report needs no descriptor, and no system call but futex. A sandbox can hardly
 * forbid that, and the program cannot close it. The socket of format.h serves those that cannot map
 * it.
 *
 * A sender takes a ticket, fills a slot, and waits for the reply to its ticket. */
#pragma once

#include "debug/report/format.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Holds a path in /proc that leads to a memfd, which is named as the socket is. */
#define MAILBOX_VARIABLE "PICKET_MAILBOX"

#define MAILBOX_SLOTS    4
#define MAILBOX_TEXT_MAX ((size_t)63 * 1024)
#define MAILBOX_REPLIES  512

/* The reader adds to `heartbeats` at least this often. */
#define MAILBOX_HEARTBEAT_MS 100

enum slot_phase {
    SLOT_FREE,
    SLOT_FILLING,
    SLOT_FULL,
    SLOT_BEING_READ
};

/* A ticket above one byte: a slot's phase, or a reply. */
#define MAILBOX_WORD(ticket, byte) ((uint32_t)(ticket) << 8 | (uint32_t)(byte))
#define MAILBOX_BYTE(word)         ((word) % 256)
#define MAILBOX_TICKET(word)       ((word) >> 8)

/* All but the text is accessed atomically. The reader trusts none of it. */
struct mailbox {
    uint32_t is_closed, heartbeats;
    uint32_t tickets;
    uint32_t posted; /* counts reports; the reader sleeps on it */
    uint32_t replies[MAILBOX_REPLIES];
    struct mailbox_slot {
        uint32_t state, size;
        char text[MAILBOX_TEXT_MAX];
    } slots[MAILBOX_SLOTS];
};

/* Maps the mailbox at `path`, if it has this name. Call it at start-up. */
void mailbox_attach(const char *path, const char *name);

/* True once `picket run` has ended, so that its socket need not be tried either. */
bool mailbox_is_closed(void);

/* REPLY_NONE if there is no mailbox, the report is too long for it, or nobody reads it any more. */
enum reply mailbox_send(const char *report, size_t size);
