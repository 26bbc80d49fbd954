/* Discarded code that reaches into further_on, under a name like one of the heap's. */
#include "discarded.h"

void picket_unused(void)
{
    SIXTEEN_TIMES(work++);
    SIXTEEN_TIMES(work--);
    SIXTEEN_TIMES(work++);
    SIXTEEN_TIMES(work--);
}

/* The linker keeps a file's debug information only along with some of its code. */
int used(void)
{
    return 0;
}
