/* Telling the user about a finding. Nothing here allocates, changes errno or ends the process, and
 * all of it may be called from any thread, a signal handler, or the child of a fork. */
#pragma once

#include "core/text.h"
#include "debug/report/finding.h"

#include <stdbool.h>

/* Sends reports to a file instead of standard error. %p in `pattern` stands for the id of the
 * process that writes. A relative path counts from the working directory as it is now. */
void report_to_file(const char *pattern);

/* Both return false if `picket run` has a rule that suppresses the report. The program should then
 * go on as if nothing had been found. */
bool report_finding(const struct finding *finding);
bool report_leak(const struct leak *leak, bool is_first);

/* Writes "picket: note: ", then `text`, which may have several lines and ends without a newline.
 * Bytes other than newlines and printable ASCII are shown escaped. */
void report_notice(const char *text);

/* The same with frames below it. */
void report_notice_at(struct origin origin, const char *text);

/* The same from a format of pk_text_format, with the frames of `stack`, if not 0, below it. */
void report_noticef(stack_id stack, const char *format, ...) PRINTF_LIKE(2, 3);
