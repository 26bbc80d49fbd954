/* The process's statistics. <picket/malloc.h> has the function that gathers them. */
#pragma once

#include <picket/malloc.h>

/* To where reports go. */
void stats_print(void);
