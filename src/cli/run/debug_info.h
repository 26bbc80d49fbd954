/* What a module's DWARF, or else its symbol table, says about an address. */
#pragma once

#include "cli/run/report.h"

#include <elfutils/libdwfl.h>

/* As symbols_find. */
struct source *debug_info_find(Dwfl_Module *module, Dwarf_Addr address);
