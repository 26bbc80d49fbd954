/* Putting a log's frees back in order. glibc logs a free, or a realloc that moved, only after the
 * call, and by then another thread may have got the address and logged that. So a block is freed as
 * soon as its address comes again, and the line that frees it later is passed over. */
#pragma once

#include "cli/replay/trace.h"

/* Changes `entry` to what is to be done now. That may be a free which has to come first; the entry
 * is then the trace's `postponed`. False if nothing is to be done, or after an error. */
bool late_frees_reorder(struct trace *trace, struct trace_entry *entry);

/* At the end of the log, warns of frees that never came. */
void late_frees_finish(const struct trace *trace);
