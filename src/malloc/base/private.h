/* What libpicket-intercept.so uses of libpicket-malloc.so. The two are built and shipped together,
 * so these may change. Each stands for the function that its comment names; see api/private.c. */
#pragma once

#include "debug/report/finding.h"

#include <signal.h>

#pragma GCC visibility push(default)

/* The other way round: the allocator's constructor calls this, before any other library's. */
void picket_intercept_start(bool checks_libc);

size_t picket_private_room(const void *address); /* access_room */
void picket_private_refuse(const struct checked_access *access,
                           const void *caller); /* access_refuse */
void picket_private_overlap(const struct checked_access *source, const void *destination,
                            const void *caller); /* access_report_overlap */

bool picket_private_guard(const siginfo_t *info, const void *context); /* segv_handle */
void picket_private_call(const char *name, bool may_search);           /* ending_at_call */
bool picket_private_signal(const siginfo_t *info, const void *context,
                           bool may_search);          /* ending_at_signal */
bool picket_private_is_readable(const void *address); /* system_is_readable */
size_t picket_private_address_limit(void);            /* system_address_limit */
void picket_private_notice(const char *text);         /* report_notice */

void picket_private_exempt(const void *address);                    /* leak_hints_exempt */
void picket_private_exempt_all(bool begin);                         /* leak_hints_exempt_all */
void picket_private_root(const void *start, size_t size, bool add); /* leak_hints_change_root */
bool picket_private_leaks(bool is_last);                            /* leaks_report */

#pragma GCC visibility pop
