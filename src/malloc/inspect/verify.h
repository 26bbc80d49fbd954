/* Verifying the whole process's heap. <picket/malloc.h> has the other two ways in. */
#pragma once

#include <picket/malloc.h>

/* Verifies, and treats a fault as any call would. Does nothing if the world cannot be stopped. */
void verify_and_report(picket_operation operation, const void *caller);
