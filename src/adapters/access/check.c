/* Which regions are watched, and whether an access to one is allowed.
 *
 * A check may be interrupted by heap calls, or run beside them. They never change the bits or the
 * header of another live block, so a good access always looks good. What looks bad is believed only
 * if no call ran while it was being judged. */
#include "adapters/access/check.h"

#include "core/inspect/inspection.h"
#include "core/outside.h"
#include "core/watch.h"

#include <picket/access.h>

#ifndef PICKET_ACCESS_REGIONS
#define PICKET_ACCESS_REGIONS 8
#endif

#define HAS_ATOMICS (__GCC_ATOMIC_POINTER_LOCK_FREE == 2)
#define FENCE()     __atomic_thread_fence(__ATOMIC_ACQ_REL)

struct watch {
    const void *volatile heap; /* NULL ends the table; VACANT may be used again */
    volatile size_t size;      /* of the buffer, and 0 while the rest is not valid */
    volatile uint32_t calls;   /* counts the start and the end of each, so it is odd during one */
    struct region region;      /* a copy, since the program can overwrite the original */
};

static struct watch watches[PICKET_ACCESS_REGIONS];

#define VACANT ((const void *)watches)

/* NOLINTBEGIN(bugprone-macro-parentheses) */
#define FOR_EACH_WATCH(watch)                                                                      \
    for (struct watch *watch = watches;                                                            \
         (watch) != watches + PICKET_ACCESS_REGIONS && (watch)->heap != NULL; (watch)++)
/* NOLINTEND(bugprone-macro-parentheses) */

/* Start-up code is checked too, while the table holds noise or the heaps from before a reset. This
 * word is not 0, so that it is set along with .data, which usually comes before .bss is cleared. */
#define TABLE_IS_VALID 0x7AB1E5E7U
static volatile uint32_t table_state = ~TABLE_IS_VALID;

static volatile bool handler_is_running;
static size_t unchecked_accesses, regions_left_out;

/* NOLINTNEXTLINE(readability-non-const-parameter): the atomic addition writes through it */
static void count_one(size_t *counter)
{
#if HAS_ATOMICS
    (void)ATOMIC_ADD(counter, 1);
#else
    ++*counter;
#endif
}

size_t picket_access_unchecked(void)
{
    return ATOMIC_LOAD(&unchecked_accesses, RELAXED);
}

size_t picket_access_regions_left_out(void)
{
    return ATOMIC_LOAD(&regions_left_out, RELAXED);
}

#define INLINED static inline __attribute__((always_inline))

INLINED bool touches(const struct watch *watch, uintptr_t address, size_t size)
{
    const uintptr_t buffer = watch->region.shape.buffer;
    return address - buffer < watch->size || (buffer - address < size && watch->size != 0);
}

/* The seal is not checked: a block whose header is damaged gets the benefit of the doubt anyway. */
INLINED bool is_within_live_block(const struct region *region, const void *address, size_t size)
{
    if (!region_contains(region, address)) {
        return false;
    }
    const granule position = granule_of(region, address);
    const struct header header = header_read(payload_at(region, covering_start(region, position)));
    if (header_state(header) != STATE_LIVE) {
        return false;
    }
    const uintptr_t end = (uintptr_t)payload_at(region, next_start(region, position)) -
                          HEADER_SIZE - header_slack(header);
    return (uintptr_t)address < end && size <= end - (uintptr_t)address;
}

/* Gives up on a watch that ends or has a call, however short, between the two looks at it. */
static bool can_judge(const struct watch *watch, const void *address, size_t size, bool is_write,
                      picket_fault *fault, struct reporter *reporter)
{
    const uint32_t calls = watch->calls;
    FENCE();
    const picket_heap *heap = watch->heap;
    if (calls % 2 != 0 || heap == VACANT || heap->broken != 0 ||
        !pk_control_is_sound(heap, fault)) {
        return false;
    }
    (void)pk_judge_access(heap, (uintptr_t)address, size, is_write, fault);
    *reporter = heap->settings.reporter;
    FENCE();
    return calls == watch->calls;
}

/* An address inside the call. The return address itself may belong to the next line. */
static const void *call_before(const void *caller)
{
    return (const void *)((uintptr_t)caller - 2);
}

/* Start-up code that begins with .bss clears a former heap and this table in one call. */
static bool clears_bss(const struct watch *watch, const void *address, size_t size)
{
    return (uintptr_t)watches - (uintptr_t)address < size &&
           !region_contains(&watch->region, address);
}

/* True if it reported. Kept apart, so that good accesses need no stack for a fault. */
static __attribute__((noinline)) bool report_if_bad(const struct watch *watch, const void *address,
                                                    size_t size, bool is_write, const void *caller)
{
    picket_fault fault;
    struct reporter reporter;
    if (is_write && clears_bss(watch, address, size)) {
        return false;
    }
    pk_fault_begin(&fault, PICKET_OP_INSTRUCTION, call_before(caller));
    if (handler_is_running || !can_judge(watch, address, size, is_write, &fault, &reporter)) {
        count_one(&unchecked_accesses);
        return false;
    }
    if (fault.kind == PICKET_FAULT_NONE) {
        return false;
    }
    handler_is_running = true;
    if (reporter.on_fault == NULL) {
        pk_default_fault_handler(&fault);
    }
    reporter.on_fault(&fault, reporter.context);
    handler_is_running = false;
    return true;
}

/* One heap may lie in a block of another, so all watches have their say. */
void pk_access_check(const void *address, size_t size, bool is_write, const void *caller)
{
    if (table_state != TABLE_IS_VALID) {
        return;
    }
    FOR_EACH_WATCH(watch)
    {
        if (touches(watch, (uintptr_t)address, size) &&
            (watch->calls % 2 != 0 || !is_within_live_block(&watch->region, address, size)) &&
            report_if_bad(watch, address, size, is_write, caller)) {
            return;
        }
    }
}

void pk_watch_enter(const picket_heap *heap)
{
    FOR_EACH_WATCH(watch)
    {
        if (watch->heap == heap) {
            watch->calls |= 1;
        }
    }
    FENCE();
}

void pk_watch_leave(const picket_heap *heap)
{
    FENCE();
    FOR_EACH_WATCH(watch)
    {
        if (watch->heap == heap) {
            watch->calls = (watch->calls | 1) + 1;
        }
    }
}

void pk_watch_end(const picket_heap *heap)
{
    pk_watch_leave(heap);
    FOR_EACH_WATCH(watch)
    {
        if (watch->heap == heap) {
            watch->size = 0;
            FENCE();
            watch->heap = VACANT;
        }
    }
}

/* A heap is over once another is made on its memory, unless that is in one of its blocks. */
static void end_heaps_under(const struct region_shape *shape)
{
    FOR_EACH_WATCH(watch)
    {
        if (touches(watch, shape->buffer, shape->buffer_size) &&
            !is_within_live_block(&watch->region, (const void *)shape->buffer,
                                  shape->buffer_size)) {
            pk_watch_end(watch->heap);
        }
    }
}

static bool claim_watch(struct watch *watch, const picket_heap *heap)
{
    const void *former = watch->heap;
    if (former != NULL && former != VACANT) {
        return false;
    }
#if HAS_ATOMICS
    return ATOMIC_CAS(&watch->heap, &former, heap, SEQ_CST);
#else
    watch->heap = heap;
    return true;
#endif
}

void pk_watch_region(const picket_heap *heap, const struct region *region)
{
    end_heaps_under(&region->shape);
    for (struct watch *watch = watches; watch != watches + PICKET_ACCESS_REGIONS; watch++) {
        if (claim_watch(watch, heap)) {
            watch->region = *region;
            FENCE();
            watch->size = region->shape.buffer_size;
            table_state = TABLE_IS_VALID;
            return;
        }
    }
    count_one(&regions_left_out);
}
