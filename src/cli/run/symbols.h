/* From a module and an offset to functions, files and lines, with elfutils' libdw. A build without
 * it has symbols_none.c, which knows nothing. */
#pragma once

#include "cli/run/report.h"

struct symbols;

/* NULL in a build without libdw. */
struct symbols *symbols_new(void);
void symbols_free(struct symbols *symbols);

/* Innermost first, and the caller's to free. NULL if nothing is known. Says once why a module's
 * file gives no lines: it is gone, is not the one that ran, or cannot be read. */
struct source *symbols_find(struct symbols *symbols, const struct code_address *site);
