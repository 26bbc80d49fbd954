/* What the program tells the search for leaks, through LeakSanitizer's interface. */
#pragma once

#include "debug/leaks/reach.h"

/* The live block that `address` is in is never a leak, nor what it leads to. */
void leak_hints_exempt(const void *address);

/* The same for all that this thread allocates meanwhile. They nest. */
void leak_hints_exempt_all(bool begin);

void leak_hints_change_root(const void *start, size_t size, bool add);

/* For the search that stands in for the one at exit. False if that has been had. */
bool leak_hints_claim_last_search(void);
bool leak_hints_had_last_search(void);

/* These two call the program. */
bool leak_hints_forbid_search(void);
void leak_hints_send_rules(void);

/* The world is stopped. */
void leak_hints_add_roots(struct reach *reach);
