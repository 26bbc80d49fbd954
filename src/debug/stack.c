/* A capture is looked up in a memo, and only unwound if it is new there. */
#include "debug/stack.h"

#include "core/config.h"
#include "debug/modules.h"
#include "debug/unwind.h"
#include "platform/lock.h"
#include "platform/system.h"

#define DESKS 64

struct caches {
    struct unwind_cache unwind;
    struct memo memo;
};

/* A thread keeps to one desk until it finds it taken, and then moves to the next. So there are only
 * as many in use as threads run at once, none needs clearing up when a thread ends, and a signal
 * handler or the child of a fork never waits for one. */
static struct desk {
    _Alignas(64) struct lock taken; /* only ever tried */
    unsigned unloaded;              /* modules_unloaded, when the caches were last emptied */
    struct caches *caches;
} desks[DESKS];

static _Thread_local uint8_t usual_desk __attribute__((tls_model("initial-exec")));

HOT void leave_desk(struct desk *desk)
{
    atomic_store_explicit(&desk->taken.state, LOCK_OPEN, memory_order_release);
}

APART static bool renew_caches(struct desk *desk)
{
    if (desk->caches != NULL) {
        system_unmap(desk->caches, sizeof *desk->caches);
    }
    desk->unloaded = modules_unloaded;
    desk->caches = system_map(sizeof *desk->caches);
    return desk->caches != NULL;
}

HOT struct desk *take_desk(void)
{
    struct desk *desk = &desks[usual_desk];
    if (UNLIKELY(!lock_try(&desk->taken))) {
        usual_desk = (uint8_t)((usual_desk + 1) % DESKS);
        return NULL;
    }
    if (UNLIKELY(desk->caches == NULL || desk->unloaded != modules_unloaded) &&
        !renew_caches(desk)) {
        leave_desk(desk);
        return NULL;
    }
    return desk;
}

APART static stack_id unwind_and_store(struct caches *caches, const struct registers *registers,
                                       uintptr_t caller, const struct memo_miss *miss)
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
    struct desk *desk = take_desk();
    if (UNLIKELY(desk == NULL)) {
        return unwind_and_store(NULL, &here, (uintptr_t)caller, NULL);
    }
    struct memo_miss miss = {0};
    stack_id stack = memo_find(&desk->caches->memo, here.sp, (uintptr_t)caller, &miss);
    if (UNLIKELY(stack == 0)) {
        stack = unwind_and_store(desk->caches, &here, (uintptr_t)caller, &miss);
    }
    leave_desk(desk);
    return stack;
}

stack_id stack_capture_context(const void *ucontext)
{
    const struct registers interrupted = registers_in(ucontext);
    return interrupted.pc != 0 ? unwind_and_store(NULL, &interrupted, 0, NULL) : 0;
}
