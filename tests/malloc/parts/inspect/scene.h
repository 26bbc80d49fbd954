/* What the tests of inspection add to the fixture. Each must also end with no lock held. */
#pragma once

#include "fixture.h"

#include "malloc/arena/arena.h"
#include "platform/linux/suspend.h"

#include <setjmp.h>
#include <signal.h>

/* One size for each way of serving a block: small, medium and large. Each leaves slack. */
static const size_t each_kind[] = {41, 5001, 300001};

#define SMALL  (each_kind[0])
#define MEDIUM (each_kind[1])
#define LARGE  (each_kind[2])

/* Changes a byte. Doing it again undoes that. */
void flip(void *block, ptrdiff_t offset);

/* A block that has been written one byte past its end. */
void *overflowed(size_t size);

/* As a signal handler does that has interrupted the allocator. */
void *allocate_apart(size_t size);

/* As if a thread had been in it at a fork without handlers. */
void lose_spare_arena(void);

/* As if damage to the index of the block's pool had been reported. */
void break_pool_of(const void *block);

/* How many mappings Picket has for itself. */
size_t own_mappings(void);

/* ---- Blocks that are lost. Their addresses are disguised, and left on no stack. ---- */

typedef struct {
    uintptr_t inverted;
} disguised;

disguised lose(size_t size);
void store(volatile void *slot, disguised block);
void store_in(disguised parent, disguised block);
void hand_over(disguised block, void (*take)(const void *block));

/* ---- Notices that have a format or a stack, and leaks ---- */

extern struct said {
    char text[4096];         /* a line for each */
    struct origin origin;    /* of the last */
    void (*meanwhile)(void); /* is called during the next one */
} said;

/* Checks all that has been said since the last time. */
void assert_said(const char *format, ...) PRINTF_LIKE(1, 2);

#define ASSERT_SILENT() assert_said("%s", "")

/* Whether it has these words. That too starts afresh. */
bool has_said(const char *words);

extern struct leaked {
    size_t count;
    struct leak leaks[8];
    bool was_first[8];
    bool is_suppressed;
} leaked;

/* Searches, and returns the bytes that were reported. */
size_t bytes_lost(void);

/* ---- The process ---- */

extern struct pretence {
    enum suspend_result suspension; /* no thread is really stopped */
    struct suspended others;
    stack_id stack;   /* that a report or a search is made from, unless it is 0 */
    bool is_library;  /* the program's variables are Picket's own */
    bool time_passes; /* a millisecond with each pause */
} pretend;

extern size_t suspensions;

extern sigjmp_buf after_abort;
void catch_abort(void);

#define ASSERT_ABORTS(call)                                                                        \
    do {                                                                                           \
        catch_abort();                                                                             \
        if (sigsetjmp(after_abort, 1) == 0) {                                                      \
            call;                                                                                  \
            ck_abort_msg("%s did not abort", #call);                                               \
        }                                                                                          \
    } while (0)

/* Leaves output in a file's buffer. The second says whether it has been written since. */
void buffer_output(void);
bool output_was_flushed(void);
