#include "churn.h"

#include <string.h>

#define SLOTS 48

uint32_t random_below(uint32_t limit)
{
    static uint32_t state = 1;
    state = state * 1664525U + 1013904223U;
    return (state >> 8) % limit;
}

static void *replace(picket_heap *heap, void *block, size_t size)
{
    const uint32_t choice = random_below(4);
    if (choice == 0) {
        void *resized = picket_realloc(heap, block, size);
        return resized != NULL ? resized : block;
    }
    picket_free(heap, block);
    if (choice == 1) {
        return picket_aligned_alloc(heap, (size_t)1 << random_below(8), size);
    }
    return choice == 2 ? picket_calloc(heap, size, 1) : picket_malloc(heap, size);
}

void churn(picket_heap *heap, unsigned calls)
{
    void *blocks[SLOTS] = {0};
    while (calls-- > 0) {
        void **slot = &blocks[random_below(SLOTS)];
        *slot = replace(heap, *slot, 1 + random_below(250));
        if (*slot != NULL) {
            memset(*slot, 'x', picket_usable_size(heap, *slot));
        }
    }
    for (size_t i = 0; i < SLOTS; i++) {
        picket_free(heap, blocks[i]);
    }
    picket_heap_drain(heap);
}

void make_mistakes(picket_heap *heap)
{
    char *block = picket_malloc(heap, 21);
    picket_free(heap, &block);
    picket_free(heap, block + 3);
    block[21] = 0;
    (void)picket_realloc(heap, block, 40);
    block = picket_malloc(heap, 40);
    block[-1] = 0;
    picket_free(heap, block);

    block = picket_malloc(heap, 30);
    picket_free(heap, block);
    picket_free(heap, block);
    block[5] = 0;
    /* Whatever the policy, taking all the memory meets that byte. */
    while (picket_malloc(heap, 0) != NULL) {
    }
}
