/* First fit and merging, on the classic API's 4096-byte heap, with the log on. */
#include <picket/classic.h>

#include <stdint.h>
#include <stdio.h>

int main(void)
{
    simple_heap_log(true);
    simple_heap_init();

    void *first = simple_malloc(100);
    void *second = simple_malloc(240);
    void *third = simple_malloc(256);
    void *fourth = simple_malloc(333);
    const uintptr_t hole = (uintptr_t)second;

    /* Neither block alone has room for 300 bytes. Freed, they merge into one hole that does. */
    simple_free(second);
    simple_free(third);
    void *fifth = simple_malloc(300);
    printf("The 300 bytes lie where the 240 did: %s\n", (uintptr_t)fifth == hole ? "yes" : "no");

    simple_free(simple_malloc(4000)); /* there is no room, and freeing NULL does nothing */
    simple_heap_log(false);
    simple_free(first);
    simple_free(fourth);
    simple_free(fifth);
    return 0;
}
