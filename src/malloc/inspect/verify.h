/* Verifying the whole process's heap. <picket/malloc.h> has the other two ways in. */
#pragma once

#include "malloc/base/request.h"

#include <picket/malloc.h>

enum verify_result {
    VERIFY_SOUND,
    VERIFY_DAMAGED,
    VERIFY_SUPPRESSED, /* damaged, but no report stands, or the process may go on after it */
    VERIFY_NOT_RUN     /* the world could not be stopped */
};

/* Reports each fault as noticed by `request`. With `may_abort`, the first may end the process. */
enum verify_result verify_and_report(const struct request *request, bool may_abort);

/* The same, with a notice if it cannot run. `name` is what noticed; NULL is the check at exit. */
enum verify_result verify_or_say_why_not(const char *name, bool may_abort);
