/* The allocation calls of <picket/picket.h>: argument rules and hooks around operations.h. */
#include "core/checks.h"
#include "core/operations.h"
#include "core/quarantine.h"

/* Arguments that cannot be met become a size that cannot be. */
#define IMPOSSIBLE_SIZE SIZE_MAX

/* Ends a call that pk_control_enter began. */
STEP void *leave(picket_heap *heap, void *result, size_t size)
{
    report_deferred_fault(heap);
    call_event_hook(heap, result, size);
    pk_control_unlock(heap);
    return result;
}

/* As realloc, which is the general case. */
HOT void *perform(picket_heap *heap, void *block, size_t size)
{
    if (block == NULL) {
        return ON_PATH(pk_allocate, heap, size);
    }
    if (size == 0) {
        ON_PATH(pk_release, heap, block);
        return NULL;
    }
    return ON_PATH(pk_resize, heap, block, size);
}

static APART void *serve_with_hooks(picket_heap *heap, picket_operation operation, void *block,
                                    size_t size)
{
    if (!pk_control_enter(heap, operation, block)) {
        return NULL;
    }
    return leave(heap, perform(heap, block, size), size);
}

/* Starts a call that needs neither pk_control_enter nor `leave`, if the heap allows that. */
BRIEF bool begin_plain(picket_heap *heap, picket_operation operation, const void *block)
{
    if (UNLIKELY(!control_is_plain(heap))) {
        return false;
    }
    control_begin(heap, operation, block);
    return true;
}

HOT void *serve(picket_heap *heap, picket_operation operation, void *block, size_t size)
{
    return begin_plain(heap, operation, block) ? perform(heap, block, size)
                                               : serve_with_hooks(heap, operation, block, size);
}

void *picket_malloc(picket_heap *heap, size_t size)
{
    return begin_plain(heap, PICKET_OP_MALLOC, NULL)
               ? ON_PATH(pk_allocate, heap, size)
               : serve_with_hooks(heap, PICKET_OP_MALLOC, NULL, size);
}

void *picket_calloc(picket_heap *heap, size_t count, size_t size)
{
    const size_t total = size == 0 || count <= SIZE_MAX / size ? count * size : IMPOSSIBLE_SIZE;
    void *block = serve(heap, PICKET_OP_CALLOC, NULL, total);
    return block != NULL ? memset(block, 0, total) : NULL;
}

void *picket_realloc(picket_heap *heap, void *block, size_t size)
{
    return serve(heap, PICKET_OP_REALLOC, block, size);
}

void picket_free(picket_heap *heap, void *block)
{
    if (block == NULL) {
        return;
    }
    if (begin_plain(heap, PICKET_OP_FREE, block)) {
        ON_PATH(pk_release, heap, block);
    } else {
        (void)serve_with_hooks(heap, PICKET_OP_FREE, block, 0);
    }
}

void *picket_aligned_alloc(picket_heap *heap, size_t alignment, size_t size)
{
    if (alignment == 0 || (alignment & (alignment - 1)) != 0) {
        return serve(heap, PICKET_OP_ALIGNED_ALLOC, NULL, IMPOSSIBLE_SIZE);
    }
    if (alignment <= GRANULE) {
        return serve(heap, PICKET_OP_ALIGNED_ALLOC, NULL, size);
    }
    if (!pk_control_enter(heap, PICKET_OP_ALIGNED_ALLOC, NULL)) {
        return NULL;
    }
    return leave(heap, ON_PATH(pk_allocate_aligned, heap, size, alignment), size);
}

HOT size_t validated_size(picket_heap *heap, const void *pointer)
{
    struct block block;
    if (!validate_pointer(heap, pointer, &block.span, &block.header)) {
        return 0;
    }
    return block_size(block);
}

size_t picket_usable_size(picket_heap *heap, const void *block)
{
    if (block == NULL) {
        return 0;
    }
    if (begin_plain(heap, PICKET_OP_USABLE_SIZE, block)) {
        return validated_size(heap, block);
    }
    if (!pk_control_enter(heap, PICKET_OP_USABLE_SIZE, block)) {
        return 0;
    }
    const size_t size = validated_size(heap, block);
    report_deferred_fault(heap);
    pk_control_unlock(heap);
    return size;
}

void picket_heap_drain(picket_heap *heap)
{
    if (pk_control_enter(heap, PICKET_OP_DRAIN, NULL)) {
        (void)pk_quarantine_drain(heap);
        report_deferred_fault(heap);
        pk_control_unlock(heap);
    }
}
