/* The program that an input describes: its blocks, and the operations that use the heap rightly. */
#ifndef PICKET_FUZZ_PROGRAM_H
#define PICKET_FUZZ_PROGRAM_H

#include "compare.h"
#include "input.h"

/* A block that the program was given. It remembers the address after freeing it. */
struct slot {
    uintptr_t address;
    size_t size;
    bool held;
};

/* Checks a call that the heap has just performed. */
typedef void judge(const struct call *call, const struct outcome *outcome);

struct program {
    struct input input;
    struct slot slots[INPUT_MAX_OPS];
    size_t slot_count;
    unsigned calls;
    struct slow_pass pass;

    /* Set after damage that the model cannot follow. */
    judge *loose_judge;
    bool contents_at_risk;
};

extern struct program program;

/* False if the input makes no heap. Otherwise the run ends with subject_end. */
bool program_begin(const uint8_t *data, size_t size);

/* Does nothing for a mistake. */
void program_run(const struct op *op);

/* Makes a call, judges it and keeps the slots up to date. Its pointer comes from `slot`. */
void program_call(struct call call, size_t slot);

/* Frees every block and drains the quarantine. */
void program_free_all(void);

/* The slot that `pick` names among the blocks held, or among all there ever were; or NO_SLOT. */
size_t program_pick(unsigned pick, bool held_only);

size_t program_size(unsigned amount);

#endif
