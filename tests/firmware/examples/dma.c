/* Buffers for DMA, which share no cache line with anything else. */
#include <picket/picket.h>

#include <string.h>

#define CACHE_LINE 32

static picket_heap *dma_heap;

static void *dma_alloc(size_t size)
{
    const size_t whole_lines = (size + CACHE_LINE - 1) & ~(size_t)(CACHE_LINE - 1);
    return whole_lines >= size ? picket_aligned_alloc(dma_heap, CACHE_LINE, whole_lines) : NULL;
}

int main(void)
{
    static char memory[4096];
    picket_fault fault;
    if (picket_heap_init(&dma_heap, memory, sizeof memory, NULL) != PICKET_OK ||
        dma_alloc(SIZE_MAX) != NULL) {
        return 1;
    }
    for (size_t size = 1; size < 100; size += 7) {
        char *buffer = dma_alloc(size);
        if (buffer == NULL || (uintptr_t)buffer % CACHE_LINE != 0) {
            return 2;
        }
        /* As a cache would write back each line that the transfer touched. */
        for (size_t line = 0; line < size; line += CACHE_LINE) {
            memset(buffer + line, 0, CACHE_LINE);
        }
    }
    if (!picket_heap_verify(dma_heap, NULL)) {
        return 3;
    }
    memset(dma_alloc(CACHE_LINE), 0, CACHE_LINE + 1);
    return !picket_heap_verify(dma_heap, &fault) && fault.kind == PICKET_FAULT_OVERFLOW ? 0 : 4;
}
