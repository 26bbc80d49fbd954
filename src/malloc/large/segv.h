/* Turning the program's touch of a guard, or of a freed large block, into a report. */
#pragma once

#include "platform/linux/segv_handler.h"

/* Takes SIGSEGV, unless libpicket-intercept.so has it or `handle_segv` is off. */
void segv_arm(void);

enum segv_outcome {
    SEGV_NOT_OURS,
    SEGV_RESUME, /* the block has been opened, since the user asked to go on */
    SEGV_FATAL   /* the caller is to abort */
};

/* Reports the access, if it is to a page that Picket closed. */
enum segv_outcome segv_handle(const struct access *access, bool may_resume);
