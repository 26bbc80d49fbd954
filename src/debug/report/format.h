/* What the library that writes reports and the command that reads them agree on. People keep logs,
 * so these words never change.
 *
 *     picket: KIND, noticed by OPERATION (process PID)
 *       A sentence.
 *       Command: PROGRAM ARGUMENT...
 *       Allocated at: (thread TID)
 *         #0 0xADDRESS  (MODULE+0xOFFSET) (BuildId: HEX)
 *       Bytes, by offset in the block:
 *            0  61 61[00]c3  |aa..|
 *       To find the guilty line: picket run --focus NAME
 *
 * An empty line ends it, so that a reader of a pipe need not wait for more. In MODULE, a backslash
 * and any byte that is not printable ASCII stand as \xNN. */
#pragma once

#define REPORT_PREFIX    "picket: "
#define REPORT_NOTICE    REPORT_PREFIX "note: "
#define REPORT_OPERATION ", noticed by "
#define REPORT_PROCESS   " (process "
#define REPORT_LEAK      "leak"
#define REPORT_BUILD_ID  " (BuildId: "
#define REPORT_NO_MODULE "<unknown module>"

#define TITLE_NOTICED   "Noticed at:"
#define TITLE_ALLOCATED "Allocated at:"
#define TITLE_FREED     "Freed at:"
#define TITLE_BYTES     "Bytes, by offset in the block:"

#define LABEL_COMMAND "Command: "
#define LABEL_FOCUS   "To find the guilty line: "
#define FOCUS_COMMAND "picket run --focus "
#define THREAD_MAIN   " (main thread)"
#define THREAD_OTHER  " (thread "

/* How the notice of a crash starts, and the one that may follow it. */
#define NOTICE_CRASH "crash in process "
#define NOTICE_SOUND "the heap shows no damage"

/* In a sentence, before the access that a function of libc was about to make. */
#define SENTENCE_ACCESS " It was a "

/* The cause follows. */
#define NOTICE_NO_SEARCH "leaks were not looked for, because "

/* In a leak's sentence, before a second count of bytes and blocks. */
#define LEAK_INDIRECT "Indirectly lost with that: "

/* How a notice starts that holds one of the program's own rules, in LeakSanitizer's form. The
 * process's id, a colon, a space and the rule follow. */
#define NOTICE_RULE "a rule of process "

#define REPORT_SIZE_MAX ((size_t)512 * 1024)

/* For processes that cannot use mailbox.h, `picket run` listens on an abstract Unix socket. This
 * variable holds its name and then, since anyone can list such names, a password. A process
 * connects, sends the password and one report, shuts its side down and waits for a reply of one
 * byte. So its files are still there while they are read, and the report keeps its place among its
 * other output. */
#define COLLECTOR_VARIABLE        "PICKET_COLLECTOR"
#define COLLECTOR_NAME_LENGTH     24
#define COLLECTOR_PASSWORD_LENGTH 16
#define COLLECTOR_LENGTH          (COLLECTOR_NAME_LENGTH + COLLECTOR_PASSWORD_LENGTH)

enum reply {
    REPLY_NONE = 0, /* nobody took the report */
    REPLY_SHOWN = '!',
    REPLY_SUPPRESSED = '-'
};
