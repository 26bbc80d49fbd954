/* The process's statistics. <picket/malloc.h> has the function that gathers them. */
#ifndef PICKET_MALLOC_USAGE_H
#define PICKET_MALLOC_USAGE_H

#include <picket/malloc.h>

/* To where reports go. */
void usage_print(void);

#endif
