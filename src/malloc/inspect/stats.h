/* The process's statistics. <picket/malloc.h> has the function that gathers them. */
#ifndef PICKET_MALLOC_INSPECT_STATS_H
#define PICKET_MALLOC_INSPECT_STATS_H

#include <picket/malloc.h>

/* To where reports go. */
void stats_print(void);

#endif
