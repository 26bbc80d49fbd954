/* What Picket says when it finds a mistake. Included by <picket/picket.h>. */
#ifndef PICKET_FAULT_H
#define PICKET_FAULT_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* An opaque tag kept with each block: a task, a library, a call site. 0 means none. */
typedef uint32_t picket_owner;
#define PICKET_OWNER_MAX ((picket_owner)0x0FFFFFFF)

/* Stands for a block's size where the header that held it is gone. */
#define PICKET_SIZE_UNKNOWN SIZE_MAX

/* Values never change; later releases may add to each of these enums. */
typedef enum picket_fault_kind {
    PICKET_FAULT_NONE,
    PICKET_FAULT_DOUBLE_FREE,
    PICKET_FAULT_USE_OF_FREED,     /* realloc or size query of a freed block */
    PICKET_FAULT_OUTSIDE_HEAP,     /* the pointer is in none of the heap's regions */
    PICKET_FAULT_INTERIOR_POINTER, /* it is inside a block, but not at its start */
    PICKET_FAULT_WILD_POINTER,     /* it is in free memory, where no block can have started */
    PICKET_FAULT_DAMAGED_HEADER,   /* usually an underflow */
    PICKET_FAULT_OVERFLOW,
    PICKET_FAULT_WRITE_AFTER_FREE,
    PICKET_FAULT_DAMAGED_INDEX,   /* the bitmaps, the tree or the quarantine's slots */
    PICKET_FAULT_DAMAGED_CONTROL, /* the control block or a region's descriptor */

    /* Only the process allocator finds these. */
    PICKET_FAULT_WRONG_SIZE,      /* in a sized free or delete */
    PICKET_FAULT_MISMATCHED_FREE, /* such as new[] released by free */

    /* Found by a guard page or a check of an access. */
    PICKET_FAULT_READ_OUT_OF_BOUNDS,
    PICKET_FAULT_READ_AFTER_FREE,

    PICKET_FAULT_OVERLAP /* of the two sides of memcpy or its kin, in libpicket-intercept.so */
} picket_fault_kind;

typedef enum picket_operation {
    PICKET_OP_MALLOC,
    PICKET_OP_CALLOC,
    PICKET_OP_REALLOC,
    PICKET_OP_ALIGNED_ALLOC,
    PICKET_OP_FREE,
    PICKET_OP_USABLE_SIZE,
    PICKET_OP_ADD_REGION,
    PICKET_OP_DRAIN,
    PICKET_OP_VERIFY,
    PICKET_OP_WALK,
    PICKET_OP_STATS,
    PICKET_OP_SET_POLICY,

    /* Only in the process allocator. */
    PICKET_OP_NEW,
    PICKET_OP_DELETE,
    PICKET_OP_ACCESS, /* the program's own read or write hit a guard */
    PICKET_OP_EXIT,

    PICKET_OP_CHECK_ACCESS,

    /* A load, a store or a call of libc that <picket/access.h> checked. The fault's `pointer` is
     * the address of that code, and its first bad byte is at `block` + `offset`. */
    PICKET_OP_INSTRUCTION
} picket_operation;

/* Which piece of the heap's own bookkeeping is damaged. */
typedef enum picket_part {
    PICKET_PART_NONE,
    PICKET_PART_CONTROL,
    PICKET_PART_REGION,
    PICKET_PART_COUNTERS,
    PICKET_PART_BITMAP,
    PICKET_PART_TREE,
    PICKET_PART_QUARANTINE
} picket_part;

typedef struct picket_fault {
    picket_fault_kind kind;
    picket_operation operation; /* the call that noticed, which need not be the culprit */
    const void *pointer;        /* what that call was given, or NULL */

    /* The block concerned, or NULL. Once a freed block has merged with its neighbours this is
     * the hole's start. For damaged bookkeeping it is the address of the part. */
    const void *block;
    size_t size; /* as requested, or PICKET_SIZE_UNKNOWN */

    /* From `block` to the first damaged byte, or to `pointer` if that is what is wrong. Where
     * several bytes of a header changed, it names the header's first or last byte. */
    ptrdiff_t offset;

    picket_owner owner;    /* who allocated the block, while its header survives */
    picket_owner freed_by; /* who freed it, while it is in quarantine */

    /* The other suspect, when the bytes between two blocks cannot tell an overflow of the first
     * from an underflow of the second. Otherwise NULL. */
    const void *neighbour;
    picket_part part;
} picket_fault;

/* Static lower-case names, such as "double free" and "realloc". Never NULL. */
const char *picket_fault_name(picket_fault_kind kind);
const char *picket_operation_name(picket_operation operation);

/* Room for any report, with its terminator. */
#define PICKET_REPORT_MAX 512

/* Writes a report of a few lines, cut to `capacity` and terminated unless that is 0. Returns
 * its length. Allocates nothing and reads no heap memory, so it is safe in a fault handler. */
size_t picket_fault_format(const picket_fault *fault, char *buffer, size_t capacity);

#ifdef __cplusplus
}
#endif

#endif
