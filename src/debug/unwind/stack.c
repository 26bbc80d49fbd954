/* A capture is looked up in a memo, and only unwound if it is new there. */
#include "debug/unwind/stack.h"

#include "core/config.h"
#include "debug/unwind/modules.h"
#include "debug/unwind/unwind.h"
#include "platform/linux/lock.h"
#include "platform/linux/own_memory.h"
#include "platform/linux/own_stack.h"
#include "platform/linux/system.h"

#define UNWINDERS 64

struct unwinder_caches {
    struct unwind_cache unwind;
    struct memo memo;
};

/* A thread uses one unwinder until it finds it taken, and then moves to the next. So only as many
 * are in use as threads run at once, none needs clearing up when a thread ends, and a signal
 * handler or the child of a fork never waits for one. */
static struct unwinder {
    _Alignas(64) struct lock taken;
    unsigned unloaded; /* modules_unloaded, when the caches were last emptied */
    struct unwinder_caches *caches;
} unwinders[UNWINDERS];

static _Thread_local uint8_t usual_unwinder;

APART static bool renew_caches(struct unwinder *unwinder)
{
    own_memory_unmap(unwinder->caches);
    unwinder->unloaded = ATOMIC_LOAD(&modules_unloaded, SEQ_CST);
    unwinder->caches = own_memory_map(sizeof *unwinder->caches);
    return unwinder->caches != NULL;
}

HOT struct unwinder *take_unwinder(void)
{
    struct unwinder *unwinder = &unwinders[usual_unwinder];
    if (UNLIKELY(!lock_try(&unwinder->taken, RANK_NONE))) {
        usual_unwinder = (uint8_t)((usual_unwinder + 1) % UNWINDERS);
        return NULL;
    }
    if (UNLIKELY(unwinder->caches == NULL ||
                 unwinder->unloaded != ATOMIC_LOAD(&modules_unloaded, SEQ_CST)) &&
        !renew_caches(unwinder)) {
        lock_release_tried(&unwinder->taken);
        return NULL;
    }
    return unwinder;
}

APART static stack_id unwind_and_store(struct unwinder_caches *caches,
                                       const struct registers *registers, uintptr_t caller,
                                       const struct memo_miss *miss)
{
    struct unwind unwind;
    unwind_stack(caches != NULL ? &caches->unwind : NULL, registers, caller, &unwind);
    const stack_id stack = depot_add_stack(unwind.frames, unwind.depth);
    if (unwind.called_by_loader) {
        modules_review(); /* every time, so this stack stays out of the memo */
    } else if (caches != NULL && stack != 0) {
        memo_add(&caches->memo, miss, &unwind.trail, stack);
    }
    return stack;
}

/* Never inlined: a trail does not say where in the code it starts, so that has to be one place. */
__attribute__((noinline)) stack_id stack_capture(const void *caller)
{
    struct registers here = {0}; /* MemorySanitizer does not see what assembly writes */
    registers_capture(&here);
    struct unwinder *unwinder = take_unwinder();
    if (UNLIKELY(unwinder == NULL)) {
        return unwind_and_store(NULL, &here, (uintptr_t)caller, NULL);
    }
    struct memo_miss miss = {0};
    stack_id stack = memo_find(&unwinder->caches->memo, here.sp, (uintptr_t)caller, &miss);
    if (UNLIKELY(stack == 0)) {
        stack = unwind_and_store(unwinder->caches, &here, (uintptr_t)caller, &miss);
    }
    lock_release_tried(&unwinder->taken);
    return stack;
}

struct capture {
    struct registers here;
    uintptr_t caller;
    stack_id stack;
};

static void unwind_capture(void *context)
{
    struct capture *capture = context;
    capture->stack = unwind_and_store(NULL, &capture->here, capture->caller, NULL);
}

stack_id stack_capture_sparing(const void *caller)
{
    struct capture capture = {.caller = (uintptr_t)caller};
    registers_capture(&capture.here);
    own_stack_run_on_spare(unwind_capture, &capture);
    return capture.stack;
}

/* A call through NULL has run no instruction, so it has only its return address to undo. */
#define NULL_PAGE 4096

static void return_from_call(struct registers *registers)
{
    if (registers->link != 0) {
        registers->pc = registers->link - 1;
    } else if (system_is_readable(registers->sp)) {
        registers->pc = *(const uintptr_t *)registers->sp - 1;
        registers->sp += sizeof(uintptr_t);
    }
}

stack_id stack_capture_context(const void *ucontext)
{
    struct registers interrupted = registers_in(ucontext);
    if (interrupted.sp != 0 && interrupted.pc < NULL_PAGE) {
        return_from_call(&interrupted);
    }
    return interrupted.pc != 0 ? unwind_and_store(NULL, &interrupted, 0, NULL) : 0;
}

/* Short enough to type, and long enough that a million stacks are unlikely to share one. */
#define NAME_MASK ((size_t)UINT64_C(0xFFFFFFFFFFFF))

size_t stack_name(stack_id stack)
{
    struct frame frames[STACK_DEPTH_MAX];
    const size_t count = depot_read(stack, frames, STACK_DEPTH_MAX);
    uint64_t name = 1;
    for (const struct frame *frame = frames; frame < frames + count; frame++) {
        const struct module *module = frame->module;
        name = stack_mix(name, module != NULL ? frame->address - module->bias : 0);
        for (size_t i = 0; module != NULL && i < module->build_id_size; i++) {
            name = stack_mix(name, module->build_id[i]);
        }
    }
    return ((size_t)name & NAME_MASK) | 1;
}
