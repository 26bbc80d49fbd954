/* What a module's DWARF, or else its symbol table, says about an address. */
#pragma once

#include "cli/run/report.h"

#include <elfutils/libdwfl.h>

/* Reads the module's DWARF. Returns NULL, also if it has none, or else why it cannot be read. */
const char *debug_info_load(Dwfl_Module *module);

/* As symbols_find. */
struct source *debug_info_find(Dwfl_Module *module, Dwarf_Addr address);
