/* Faults and statuses in words. A new kind of fault needs a row in `kinds`. */
#include "core/fault.h"

#include "core/count.h"

#include <picket/picket.h>

/* In a sentence, %p is the pointer, %b the block, %o the offset, %d the damaged part and %w its
 * address; %i adds the size of a freed block, if that is known. */
static const struct {
    const char *name;
    const char *sentence;
} kinds[] = {
    [PICKET_FAULT_NONE] = {"no fault", "Nothing is wrong."},
    [PICKET_FAULT_DOUBLE_FREE] = {"double free", "%p was already freed%i."},
    [PICKET_FAULT_USE_OF_FREED] = {"use of a freed block", "%p was already freed%i."},
    [PICKET_FAULT_OUTSIDE_HEAP] = {"pointer outside the heap", "%p did not come from this heap."},
    [PICKET_FAULT_INTERIOR_POINTER] = {"pointer into the middle of a block",
                                       "%p is at offset %o of %b, not at its start."},
    [PICKET_FAULT_WILD_POINTER] = {"wild pointer", "%p is in free memory, where no block began."},
    [PICKET_FAULT_DAMAGED_HEADER] = {"underflow",
                                     "Something wrote over the header of %b, at offset %o."},
    [PICKET_FAULT_OVERFLOW] = {"overflow", "Something wrote past the end of %b, at offset %o."},
    [PICKET_FAULT_WRITE_AFTER_FREE] = {"write after free",
                                       "Something wrote to %b, at offset %o, after it was freed."},
    [PICKET_FAULT_DAMAGED_INDEX] = {"damaged index", "Something wrote over the %d, near %w."},
    [PICKET_FAULT_DAMAGED_CONTROL] = {"damaged control block",
                                      "Something wrote over the %d, near %w."},
    [PICKET_FAULT_WRONG_SIZE] = {"wrong size", "The size given to free %b is not its own."},
    [PICKET_FAULT_MISMATCHED_FREE] = {"mismatched free", "The wrong function released %b."},
    [PICKET_FAULT_READ_OUT_OF_BOUNDS] = {"read out of bounds",
                                         "Something read outside %b, at offset %o."},
    [PICKET_FAULT_READ_AFTER_FREE] = {"read after free",
                                      "Something read %b, at offset %o, after it was freed."},
    [PICKET_FAULT_OVERLAP] = {"overlapping copy",
                              "The source of a copy overlaps its destination, %p."},
};

static const char *name_in(const char *const *names, size_t count, unsigned index)
{
    return index < count ? names[index] : "unknown";
}

const char *picket_fault_name(picket_fault_kind kind)
{
    return (unsigned)kind < COUNT_OF(kinds) ? kinds[kind].name : "unknown";
}

const char *picket_operation_name(picket_operation operation)
{
    static const char *const names[] = {
        [PICKET_OP_MALLOC] = "malloc",
        [PICKET_OP_CALLOC] = "calloc",
        [PICKET_OP_REALLOC] = "realloc",
        [PICKET_OP_ALIGNED_ALLOC] = "aligned_alloc",
        [PICKET_OP_FREE] = "free",
        [PICKET_OP_USABLE_SIZE] = "usable_size",
        [PICKET_OP_ADD_REGION] = "add_region",
        [PICKET_OP_DRAIN] = "drain",
        [PICKET_OP_VERIFY] = "verify",
        [PICKET_OP_WALK] = "walk",
        [PICKET_OP_STATS] = "stats",
        [PICKET_OP_SET_POLICY] = "set_policy",
        [PICKET_OP_NEW] = "new",
        [PICKET_OP_DELETE] = "delete",
        [PICKET_OP_ACCESS] = "a guard page",
        [PICKET_OP_EXIT] = "the check at exit",
        [PICKET_OP_CHECK_ACCESS] = "check_access",
        [PICKET_OP_INSTRUCTION] = "the check of an access",
    };
    return name_in(names, COUNT_OF(names), operation);
}

const char *picket_status_text(picket_status status)
{
    static const char *const texts[] = {
        [PICKET_OK] = "success",
        [PICKET_ERROR_NULL] = "the buffer or the heap is NULL",
        [PICKET_ERROR_TOO_SMALL] = "the buffer is too small for the heap's bookkeeping",
        [PICKET_ERROR_TOO_LARGE] = "the buffer is larger than a region can be",
        [PICKET_ERROR_OVERLAP] = "the buffer overlaps one that the heap already has",
        [PICKET_ERROR_CONFIG] =
            "the policy or a hook is not in this build, or only one of lock and unlock is given",
        [PICKET_ERROR_DAMAGED] = "the heap's bookkeeping is damaged",
    };
    return name_in(texts, COUNT_OF(texts), status);
}

static const char *part_name(picket_part part)
{
    static const char *const names[] = {
        [PICKET_PART_NONE] = "heap",
        [PICKET_PART_CONTROL] = "heap's control block",
        [PICKET_PART_REGION] = "descriptor of a region",
        [PICKET_PART_COUNTERS] = "heap's counters",
        [PICKET_PART_BITMAP] = "bitmap of blocks",
        [PICKET_PART_TREE] = "tree of holes",
        [PICKET_PART_QUARANTINE] = "quarantine's slots",
    };
    return name_in(names, COUNT_OF(names), part);
}

static void add_block(struct text *text, const picket_fault *fault)
{
    if (fault->size != PICKET_SIZE_UNKNOWN) {
        pk_text_format(text, "the %zu-byte block at ", fault->size);
    } else {
        const bool merged = fault->kind == PICKET_FAULT_WRITE_AFTER_FREE ||
                            fault->kind == PICKET_FAULT_READ_AFTER_FREE;
        pk_text_add(text, merged ? "the memory at " : "the block at ");
    }
    pk_text_hex(text, (uintptr_t)fault->block);
}

/* As the number is spoken: "an 8", "an 18,000" and "an 800", but "a 180". */
static const char *article_for(size_t number)
{
    while (number >= 1000) {
        number /= 1000;
    }
    const bool has_vowel =
        number == 8 || number == 11 || number == 18 || number / 10 == 8 || number / 100 == 8;
    return has_vowel ? "an" : "a";
}

static uintptr_t bad_pointer(const picket_fault *fault)
{
    return fault->operation == PICKET_OP_INSTRUCTION
               ? (uintptr_t)fault->block + (uintptr_t)fault->offset
               : (uintptr_t)fault->pointer;
}

static void add_field(struct text *text, const picket_fault *fault, char field)
{
    switch (field) {
    case 'p':
        pk_text_hex(text, bad_pointer(fault));
        break;
    case 'b':
        add_block(text, fault);
        break;
    case 'o':
        pk_text_signed(text, fault->offset);
        break;
    case 'd':
        pk_text_add(text, part_name(fault->part));
        break;
    case 'w':
        pk_text_hex(text, (uintptr_t)fault->block);
        break;
    default:
        if (fault->size != PICKET_SIZE_UNKNOWN) {
            pk_text_format(text, "; it was %s %zu-byte block", article_for(fault->size),
                           fault->size);
        }
        break;
    }
}

void pk_fault_explain(struct text *text, const picket_fault *fault)
{
    const bool known = (unsigned)fault->kind < COUNT_OF(kinds);
    for (const char *next = known ? kinds[fault->kind].sentence : ""; *next != '\0'; next++) {
        if (*next == '%') {
            add_field(text, fault, *++next);
        } else {
            pk_text_char(text, *next);
        }
    }
    if (fault->neighbour != NULL) {
        const bool after = (uintptr_t)fault->neighbour > (uintptr_t)fault->block;
        pk_text_format(text, " It may instead be an %s of the block at %#zx.",
                       after ? "underflow" : "overflow", (size_t)fault->neighbour);
    }
}

static void add_owner(struct text *text, const char *role, picket_owner owner)
{
    if (owner != 0) {
        pk_text_format(text, "  %s by owner %#zx\n", role, (size_t)owner);
    }
}

size_t picket_fault_format(const picket_fault *fault, char *buffer, size_t capacity)
{
    struct text text = {.capacity = capacity};
    text.start = buffer;
    pk_text_format(&text, "picket: %s, noticed by %s\n  ", picket_fault_name(fault->kind),
                   picket_operation_name(fault->operation));
    pk_fault_explain(&text, fault);
    pk_text_char(&text, '\n');
    add_owner(&text, "allocated", fault->owner);
    add_owner(&text, "freed", fault->freed_by);
    if (fault->operation == PICKET_OP_INSTRUCTION) {
        pk_text_format(&text, "  Noticed at:\n    #0 %#zx\n", (size_t)fault->pointer);
    }
    return text.length;
}
