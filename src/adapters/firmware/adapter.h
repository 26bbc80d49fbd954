/* What the FreeRTOS and the libc adapter share: one call of a heap whose lock is held, with its
 * owner and its entry in the history. */
#ifndef PICKET_ADAPTER_H
#define PICKET_ADAPTER_H

#include <picket/private.h>

/* Makes one function of a call's steps, so that its operation is a constant and its frame small. */
#define ADAPTER_STEP static inline __attribute__((always_inline))

/* An address inside the instruction that called the current function. The return address itself
 * may belong to the next line. */
#define ADAPTER_CALL_SITE() ((const void *)((uintptr_t)__builtin_return_address(0) - 2))

/* For a function made of steps. Link-time optimisation must not inline it, which would lose its
 * call site, and picket::access must not instrument it. */
#define ADAPTER_ENTRY __attribute__((noinline, no_sanitize_address))

/* The heap's hooks, as the program's configure function left them. The adapter calls them itself,
 * which spares the heap checking the seal on its own copies. */
struct adapter_hooks {
    void (*lock)(void *context);
    void (*unlock)(void *context);
    picket_owner (*current_owner)(void *context);
    void *context;
};

/* As realloc: `block` is NULL for an allocation, and otherwise a `size` of 0 frees it. */
struct adapter_call {
    picket_operation operation;
    void *block;
    size_t size, alignment;
    const void *site;
};

ADAPTER_STEP struct adapter_hooks adapter_hooks_of(const picket_config *config)
{
    return (struct adapter_hooks){config->lock, config->unlock, config->current_owner,
                                  config->context};
}

ADAPTER_STEP void adapter_run_hook(void (*hook)(void *context), const struct adapter_hooks *hooks)
{
    if (hook != NULL) {
        hook(hooks->context);
    }
}

ADAPTER_STEP void *adapter_perform(picket_heap *heap, struct adapter_call call, picket_owner owner)
{
    if (call.alignment > PICKET_GRANULE) {
        return pk_locked_allocate_aligned(heap, call.alignment, call.size, owner);
    }
    if (call.block == NULL) {
        return pk_locked_allocate(heap, call.size, owner, call.operation);
    }
    if (call.size != 0) {
        return pk_locked_resize(heap, call.block, call.size, owner);
    }
    pk_locked_release(heap, call.block, owner, call.operation);
    return NULL;
}

/* `history` is a constant NULL where there is none, and then costs nothing. */
ADAPTER_STEP void adapter_note_caller(struct pk_history *history, const void *site,
                                      const char *task)
{
    if (history != NULL) {
        history->site = site;
        history->task = task;
    }
}

/* Takes the lock, and returns the call's owner. */
ADAPTER_STEP picket_owner adapter_lock(const struct adapter_hooks *hooks)
{
    adapter_run_hook(hooks->lock, hooks);
    return hooks->current_owner != NULL ? hooks->current_owner(hooks->context) : 0;
}

ADAPTER_STEP void *adapter_serve(picket_heap *heap, struct adapter_call call, picket_owner owner,
                                 struct pk_history *history, const char *task)
{
    adapter_note_caller(history, call.site, task);
    void *result = adapter_perform(heap, call, owner);
    if (history != NULL) {
        adapter_note_caller(history, call.site, task); /* others run during out_of_memory */
        pk_history_add(history, call.block, result, call.size);
    }
    return result;
}

/* A product that does not fit becomes a size that no heap has. */
ADAPTER_STEP size_t adapter_total_size(size_t count, size_t size)
{
    return size == 0 || count <= SIZE_MAX / size ? count * size : SIZE_MAX;
}

/* The C library's calls on the kernel's heap. They lock by themselves. The first does whatever the
 * other two do, a little more slowly. */
void *pk_freertos_serve(const struct adapter_call *call);
void *pk_freertos_malloc(size_t size, const void *site);
void pk_freertos_free(void *block, const void *site);

#endif
