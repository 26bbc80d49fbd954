#include "script.h"

#include "../harness.h"
#include "arena.h"

/* Numbers go out as longs, which every C library can print and which hold a size on our targets. */
#define SAY(...)                                                                                   \
    (harness_transcript != NULL ? (void)fprintf(harness_transcript, __VA_ARGS__) : (void)0)

static void say_policy(unsigned policy)
{
    static const char *const names[] = {"first", "best", "worst", "next"};
    if (policy <= PICKET_NEXT_FIT) {
        SAY("policy %s\n", names[policy]);
    } else {
        SAY("# policy %u, which does not exist\n", policy);
    }
}

void script_setup(const struct setup *setup)
{
    SAY("reset %lu offset=%lu slots=%lu quarantine=%lu", (unsigned long)setup->size,
        (unsigned long)arena_offset(arena_place(setup->offset, setup->size)),
        (unsigned long)setup->quarantine_slots, (unsigned long)setup->quarantine_bytes);
    if (setup->poison_limit != 0) {
        SAY(" poison=%lu", (unsigned long)setup->poison_limit);
    }
    SAY("\n");
    SAY("# granule %d, %s path\n", PICKET_GRANULE, setup->portable ? "portable" : "tuned");
    SAY("# hooks: fault%s%s%s%s\n", setup->lock_hooks ? ", lock" : "",
        setup->owner_hook ? ", owner" : "", setup->event_hook ? ", event" : "",
        setup->memory_hook ? ", out of memory" : "");
    say_policy(setup->policy);
}

static void say_pointer_call(const char *command, size_t slot, ptrdiff_t offset)
{
    if (slot == NO_SLOT) {
        SAY("%s NULL", command);
    } else if (offset == 0) {
        SAY("%s %lu", command, (unsigned long)slot);
    } else {
        SAY("%s %lu%+ld", command, (unsigned long)slot, (long)offset);
    }
}

void script_call(const struct call *call, size_t slot, ptrdiff_t offset)
{
    const unsigned long size = call->size;
    switch (call->operation) {
    case PICKET_OP_MALLOC:
        SAY("alloc %lu\n", size);
        break;
    case PICKET_OP_REALLOC:
        say_pointer_call("realloc", slot, offset);
        SAY(" %lu\n", size);
        break;
    case PICKET_OP_CALLOC:
        SAY("calloc %lu %lu\n", (unsigned long)call->count, size);
        break;
    case PICKET_OP_ALIGNED_ALLOC:
        SAY("aligned %lu %lu\n", (unsigned long)call->alignment, size);
        break;
    case PICKET_OP_FREE:
    case PICKET_OP_USABLE_SIZE:
        say_pointer_call(call->operation == PICKET_OP_FREE ? "free" : "size", slot, offset);
        SAY("\n");
        break;
    case PICKET_OP_SET_POLICY:
        say_policy(call->policy);
        break;
    default:
        SAY("drain\n");
        break;
    }
}

void script_add_region(ptrdiff_t offset, size_t size, bool acceptable)
{
    SAY("%sregion %lu %+ld\n", acceptable ? "" : "# to be refused: ", (unsigned long)size,
        (long)offset);
}

void script_grant(ptrdiff_t offset, size_t size)
{
    script_add_region(offset, size, true);
    SAY("retry\n");
}

void script_flip(size_t slot, ptrdiff_t offset, size_t count, unsigned mask)
{
    SAY("flip %lu %ld %lu 0x%02x\n", (unsigned long)slot, (long)offset, (unsigned long)count, mask);
}

void script_scribble(size_t region, size_t offset, size_t count)
{
    SAY("# beyond the shell: scribble on %lu bytes at %lu of buffer %lu\n", (unsigned long)count,
        (unsigned long)offset, (unsigned long)region);
}

void script_verify_step(size_t budget)
{
    SAY("# verify a step further, with a budget of %lu\n", (unsigned long)budget);
}

void script_verify(void)
{
    SAY("verify\n");
}

void script_fault(const picket_fault *fault)
{
    SAY("# %s, noticed by %s\n", picket_fault_name(fault->kind),
        picket_operation_name(fault->operation));
}

void script_remark(const char *remark)
{
    SAY("# %s\n", remark);
}
