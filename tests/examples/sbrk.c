/* A heap that starts with 1 KiB and grows with sbrk, as malloc once did. */
#include <picket/picket.h>

#include <stdint.h>
#include <stdio.h>
#include <unistd.h>

struct node {
    struct node *next;
    unsigned long value;
};

/* Each region adds a step to every call, so they double in size to stay few. */
static bool grow(picket_heap *heap, size_t region_size, void *context)
{
    size_t *step = context;
    const size_t size = region_size > *step ? region_size : *step;
    void *memory = sbrk((intptr_t)size);
    *step *= 2;
    return memory != (void *)-1 && picket_heap_add_region(heap, memory, size) == PICKET_OK;
}

int main(void)
{
    static unsigned char memory[PICKET_HEAP_MIN_SIZE];
    size_t step = 65536;
    const picket_config config = {.out_of_memory = grow, .context = &step};
    picket_heap *heap = NULL;
    if (picket_heap_init(&heap, memory, sizeof memory, &config) != PICKET_OK) {
        return 1;
    }

    struct node *list = NULL;
    for (unsigned long value = 1; value <= 50000; value++) {
        struct node *node = picket_malloc(heap, sizeof *node);
        if (node == NULL) {
            fputs("Out of memory.\n", stderr);
            return 1;
        }
        *node = (struct node){list, value};
        list = node;
    }

    unsigned long sum = 0;
    while (list != NULL) {
        struct node *next = list->next;
        sum += list->value;
        picket_free(heap, list);
        list = next;
    }

    picket_stats stats;
    picket_heap_stats(heap, &stats, NULL);
    printf("The sum is %lu. The heap grew to %zu regions.\n", sum, stats.regions);
    return picket_heap_verify(heap, NULL) ? 0 : 1;
}
