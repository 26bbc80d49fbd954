/* How to get from one frame to its caller's, reduced from DWARF's call frame instructions.
 * Only the stack pointer, the frame pointer and the return address are followed, which is all that
 * compilers need. A stack ends at hand-written code that needs more. */
#pragma once

#include <stdint.h>

enum rule_kind {
    RULE_UNKNOWN,   /* no tables, or none that can be followed */
    RULE_OUTERMOST, /* a thread's first frame */
    RULE_SIGNAL,    /* the kernel saved the registers */
    RULE_CALL,      /* the caller's stack pointer is the address `cfa` */
    RULE_REALIGNED  /* it is stored at that address */
};

/* What an offset counts from. The CFA is the caller's stack pointer. */
enum anchor {
    ANCHOR_UNCHANGED, /* the value is still in its register */
    ANCHOR_LOST,
    ANCHOR_CFA,
    ANCHOR_SP,
    ANCHOR_FP
};

struct rule {
    int32_t cfa_offset, return_offset, fp_offset;
    uint8_t kind;                                 /* enum rule_kind */
    uint8_t cfa_anchor, return_anchor, fp_anchor; /* enum anchor */
};

/* The rule while the instruction at `address` runs. `unwind_index` may be NULL. */
struct rule rule_at(const uint8_t *unwind_index, uintptr_t address);
