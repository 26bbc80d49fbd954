/* Verifying the whole process's heap. */
#ifndef PICKET_MALLOC_AUDIT_H
#define PICKET_MALLOC_AUDIT_H

#include <picket/malloc.h>

/* How long a function of <picket/malloc.h> waits for other threads. */
#define AUDIT_PATIENCE_MILLISECONDS 10000

/* Verifies, and treats a fault as any call would. Does nothing if the threads cannot be paused. */
void audit_and_report(picket_operation operation, const void *caller);

#endif
