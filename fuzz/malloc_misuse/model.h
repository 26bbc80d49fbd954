/* What docs/malloc.md, guarantees.md, accesses.md and leaks.md promise, as lists that are searched
 * from the start. The model takes each block's address from the allocator, and whether it has pages
 * of its own where the docs leave that open. It knows nothing of bins, caches, holes or arenas. */
#pragma once

#include "subject.h"

#include <picket/malloc.h>

#define KB ((size_t)1024)
#define MB (KB * KB)

#define SMALL_LIMIT 1032
#define HEADER      8
#define ALIGNMENT   16
#define MARGIN      64 /* the fewest canaries beside a block with its own pages, but at a guard */
#define POISON      0xDF

#define DAMAGES_MAX  24
#define REFUSALS_MAX 100
#define HEAD_SIZE    32
#define ROOTS        8

#define BY_DEFAULT SIZE_MAX

enum model_mode {
    HARDENED,
    DEBUG,
    GUARD,
    EXACT,
    MODES
};

struct options_in_force {
    enum model_mode mode;
    size_t quarantine, large, poison_limit, sample;
    bool aborts, guards_front, budget_guards, verifies_each_call, leaks;
};

enum home {
    IN_POOL,
    LARGE,
    GUARDED,
    LARGE_OR_GUARDED
};

enum size_class {
    CLASS_SMALL,
    CLASS_MEDIUM,
    CLASS_LARGE,
    CLASS_GUARDED,
    CLASSES
};

/* What has been freed since a block was, as far as that counts towards its window. */
struct window {
    unsigned thread;
    size_t blocks, of_its_size, bytes;
    size_t frees_since_end;
    bool was_cut_short;
};

struct shadow {
    uint8_t *address;
    size_t size, extent, alignment;
    enum home home;
    enum call_kind made_by;
    const void *allocated_at, *freed_at;
    bool is_freed, is_retired;
    struct window window;
    uint8_t head[HEAD_SIZE]; /* its first bytes, the only ones that may hold pointers */
};

enum evidence {
    CANARY,
    HEADER_BYTE,
    FREED_BYTE
};

/* One changed byte. */
struct damage {
    const uint8_t *byte;
    enum evidence evidence;
    bool may_be_missed;
    bool is_in_held_block; /* so that it must be reported when caches are emptied */
    bool is_reported;
};

extern struct model {
    struct options_in_force options;
    size_t page;
    uint64_t now, last_call[THREADS];
    size_t block_count, damage_count;
    struct shadow blocks[BLOCKS_MAX]; /* oldest first */
    struct damage damages[DAMAGES_MAX];
    bool has_retired_free_memory; /* in this call */
    uintptr_t *roots;
    size_t refusal_count;
    struct report refusals[REFUSALS_MAX]; /* of the access check */
} model;

#define FOR_EACH_BLOCK(block)                                                                      \
    for (struct shadow * (block) = model.blocks; (block) != model.blocks + model.block_count;      \
         (block)++)

/* Where each group of cases for harness_reach begins. */
enum {
    REACH_LATE_IN_WINDOW = 0,
    REACH_REUSE_AT_ONCE = 8,
    REACH_DAMAGE_BY_MODE = 32,
    REACH_MISTAKE_BY_MODE = 128,
    REACH_DAMAGE_BY_CALL = 512,
    REACH_MISTAKE_BY_CALL = 1024
};

struct range {
    uint8_t *start, *end;
};

static inline bool range_has(struct range range, const void *address)
{
    return (uintptr_t)address - (uintptr_t)range.start < (size_t)(range.end - range.start);
}

static inline size_t rounded_up(size_t size, size_t step)
{
    return (size + step - 1) / step * step;
}

/* ---- model_blocks.c: where blocks lie, and the window after a free ---- */

enum size_class class_of(const struct shadow *block);

/* Its payload with the bytes that protect it. In a pool that includes the next header, which the
 * second leaves out. */
struct range evidence_of(const struct shadow *block);
struct range memory_of(const struct shadow *block);

/* The pages that are sure to be closed before it, or behind it. May be empty. */
struct range guard_of(const struct shadow *block, bool in_front);

/* Whether its memory must still be out of use. */
bool is_held(const struct shadow *block);

/* Or NULL. The first is for its exact address, and the second for any byte of its memory. */
struct shadow *block_at(const void *address);
struct shadow *block_around(const void *byte);

/* Checks what a call has returned, and lists it. `old` is what realloc was given. Like the next
 * three, it may move other blocks in the list. */
struct shadow *model_add(const struct program_call *call, uint8_t *address,
                         const struct shadow *old);
void model_free(const struct program_call *call, struct shadow *block);
void model_forget(struct shadow *block);
void model_forget_unless_held(void);

/* Ends the windows of blocks in pools, and with `of_large_blocks` the others too. */
void model_end_windows(bool of_large_blocks);
void model_wait(uint64_t milliseconds);

/* Asks the allocator about each block that is held. */
void model_check_windows(void);

/* ---- model_faults.c: what must be reported, and by when ---- */

/* Changes a byte of a block's evidence, unless the model could not tell what follows. */
void model_damage(const struct shadow *block, uint8_t *byte, uint8_t flips);

/* What is not reported yet, in `range`; or NULL. */
const struct damage *damage_in(struct range range);
bool header_may_be_damaged(void);

bool is_site(uintptr_t reported, const void *site);

/* Makes the call, and judges it and its reports. The model is up to date afterwards. NULL once the
 * process would have ended. */
const struct outcome *model_call(const struct program_call *call);

/* ---- model_views.c: the answers of inspections ---- */

/* The faults that a call may report by its own arguments. */
struct prediction {
    unsigned kinds; /* a bit for each */
    bool is_optional;
    const struct shadow *block; /* to be named, if that is certain */
    const uint8_t *byte;        /* the first bad one, or NULL */
};

#define KIND(name) (1U << PICKET_FAULT_##name)

struct prediction predict_access(const struct program_call *call, const struct outcome *outcome);
void check_leaks(const struct outcome *outcome);
void check_inspections(void);
