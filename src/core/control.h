/* The control block, which is what a picket_heap is. It lies at the start of the first buffer,
 * before the quarantine's slots and the first region. */
#pragma once

#include "core/block/header.h"
#include "core/region.h"

struct quarantine_slot {
    uint8_t *block;
    picket_owner freed_by; /* and SLOT_RETIRED */
};

/* The block was retired while it waited. Its header says so too, but may yet be lost. */
#define SLOT_RETIRED (PICKET_OWNER_MAX + 1)

/* Never changes after init, so its seal can be checked before the lock is taken. */
struct settings {
    /* First, where an overrun into the buffer lands first. See control_is_plain. */
    uintptr_t guard;
    struct key key;
    size_t quarantine_slots, quarantine_bytes;
    void (*lock)(void *context);
    void (*unlock)(void *context);
    bool (*out_of_memory)(picket_heap *heap, size_t region_size, void *context);
    picket_owner (*current_owner)(void *context);
    void (*on_event)(const picket_event *event, void *context);

    /* Sealed once more on its own, so that damage to the rest can still be reported. */
    struct reporter {
        void (*on_fault)(const picket_fault *fault, void *context);
        void *context;
    } reporter;
};

/* The call in progress, kept here so that only the fault paths have to carry it. */
struct call {
    const void *pointer;
    const void *suspect; /* where `note` was made */
    picket_owner owner;
    uint8_t operation;
    uint8_t refused; /* its pointer was bad, so it makes no event */
    uint8_t note;    /* a failed check whose report is deferred to the end of the call */
};

struct tally {
    size_t in_use, peak, failed_calls;
    size_t occupied; /* bytes that are in no hole and not in quarantine */
    uint64_t allocations, frees, bytes_allocated;
};

/* A value that damage is unlikely to write, since it silences later reports. */
#define CONTROL_BROKEN 0xB7

struct picket_heap {
    struct settings settings;
    uintptr_t seal, reporter_seal;
    struct region_link regions;
    struct call call;
    struct quarantine {
        uint32_t oldest, count;
        size_t bytes;
    } quarantine;
    uintptr_t rover;  /* where next fit resumes */
    uint32_t repairs; /* and other changes that the tally does not count */
    uint8_t broken;   /* CONTROL_BROKEN once damaged bookkeeping has been reported */
    uint8_t policy;
    uint8_t uncounted;   /* a header was lost, so the tally of live blocks may be off */
    uint8_t has_retired; /* so a block whose header is lost need not have been live */
    struct tally tally;  /* last, so that Thumb's short instructions reach all before it */
};

/* The damaged part of the control block or of a region's descriptor, as a fault; true if there is
 * none. Only then may the regions be followed. Needs the lock. */
bool pk_control_is_sound(const picket_heap *heap, picket_fault *fault);

bool pk_reporter_is_sealed(const picket_heap *heap);

/* Checks the settings' seal and takes the lock. False, without the lock, if they are damaged. */
bool pk_control_lock(const picket_heap *heap);
void pk_control_unlock(const picket_heap *heap);

/* Starts a call that may change the heap. False, without the lock, if the heap is out of order. */
bool pk_control_enter(picket_heap *heap, picket_operation operation, const void *pointer);

/* One comparison says both that no overrun has reached the control block and that the heap has
 * nothing to do on entry or exit. Every other call checks the whole seal first. */
BRIEF bool control_is_plain(const picket_heap *heap)
{
    return CORE_FAST && heap->settings.guard == ~(uintptr_t)heap && heap->broken == 0;
}

STEP bool settings_are_sealed(const picket_heap *heap)
{
    return heap->seal == pk_seal_words(&heap->settings, sizeof heap->settings);
}

/* The same, for a caller that does the work of the lock's and the owner's hooks itself, on a heap
 * that has no other around a call. Its guard differs from a plain one in every byte. */
#define LOCKED_GUARD(heap) (~(uintptr_t)(heap) ^ UINTPTR_MAX / 3)

BRIEF bool control_only_locks(const picket_heap *heap)
{
    return CORE_FAST && heap->settings.guard == LOCKED_GUARD(heap) && heap->broken == 0;
}

HOT bool holes_are_checked(const picket_heap *heap)
{
    return heap->settings.key.packed_limit == 0;
}

HOT void control_begin(picket_heap *heap, picket_operation operation, const void *pointer)
{
    heap->call.operation = (uint8_t)operation;
    heap->call.pointer = pointer;
}

BRIEF struct region *region_of(const picket_heap *heap, const void *pointer)
{
    struct region *region = heap->regions.to;
    while (region != NULL && !region_contains(region, pointer)) {
        region = region->next.to;
    }
    return region;
}

HOT struct quarantine_slot *quarantine_slots(const picket_heap *heap)
{
    return (struct quarantine_slot *)(void *)(heap + 1);
}

/* The slot of the block that has `age` older ones before it. */
HOT struct quarantine_slot *quarantine_slot(const picket_heap *heap, size_t age)
{
    const size_t slots = heap->settings.quarantine_slots;
    const size_t index = heap->quarantine.oldest + age;
    return quarantine_slots(heap) + (index < slots ? index : index - slots);
}

BRIEF void tally_allocation(picket_heap *heap, size_t size)
{
    struct tally *tally = &heap->tally;
    tally->allocations++;
    tally->bytes_allocated += size;
    tally->in_use += size;
    tally->peak = tally->peak < tally->in_use ? tally->in_use : tally->peak;
}

BRIEF void tally_free(picket_heap *heap, size_t size)
{
    heap->tally.frees++;
    heap->tally.in_use -= size;
}
