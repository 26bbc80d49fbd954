#include <picket/picket.h>

#include <stdio.h>

int main(void)
{
    static unsigned char memory[4096];
    picket_heap *heap = NULL;
    if (picket_heap_init(&heap, memory, sizeof memory, NULL) != PICKET_OK) {
        return 1;
    }
    const char *first = picket_malloc(heap, 0);
    const char *second = picket_malloc(heap, 0);
    printf("Picket %s, granule %d\n", PICKET_VERSION, PICKET_GRANULE);
    return second - first == PICKET_GRANULE && picket_heap_verify(heap, NULL) ? 0 : 1;
}
