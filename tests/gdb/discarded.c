/* Firmware that starts at address 0, where the linker also leaves the debug information of the code
 * that it discards. That of this file lies over one function, and that of unused.c over both. */
#include "discarded.h"

volatile int work;

void unused_here(void)
{
    SIXTEEN_TIMES(work--);
    SIXTEEN_TIMES(work++);
    SIXTEEN_TIMES(work--);
}

__attribute__((noinline)) static void near_the_start(void)
{
    SIXTEEN_TIMES(work += 2); /* near_the_start */
}

__attribute__((noinline)) static void further_on(void)
{
    SIXTEEN_TIMES(work += 4); /* further_on */
}

int main(void)
{
    near_the_start();
    further_on();
    return used();
}
