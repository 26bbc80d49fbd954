#include <picket/classic.h>

int main(void)
{
    void *block = my_malloc(10);
    const bool served = block != NULL;
    my_free(block);
    return served && heap_verify() ? 0 : 1;
}
