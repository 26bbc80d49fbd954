/* A program whose blocks never reach a preloaded allocator. */
#include <stddef.h>

void *malloc(size_t size);

void *malloc(size_t size)
{
    static _Alignas(16) char pool[1 << 20];
    static size_t used;
    if (size > sizeof pool - used) {
        return NULL;
    }
    void *block = pool + used;
    used += (size + 15) / 16 * 16;
    return block;
}

int main(void)
{
    return 0;
}
