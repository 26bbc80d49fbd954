/* A string is copied into a block that has no room for its terminator. The free finds out. */
#include <picket/picket.h>

#include <stdio.h>
#include <string.h>

int main(void)
{
    static unsigned char memory[4096];
    picket_heap *heap = NULL;
    if (picket_heap_init(&heap, memory, sizeof memory, NULL) != PICKET_OK) {
        return 1;
    }

    const char *word = "fence";
    char *copy = picket_malloc(heap, strlen(word));
    memcpy(copy, word, strlen(word) + 1);
    picket_free(heap, copy);

    puts("Not reached.");
    return 0;
}
