/* What a module's DWARF, or else its symbol table, says about an address. */
#ifndef PICKET_CLI_RUN_DEBUG_INFO_H
#define PICKET_CLI_RUN_DEBUG_INFO_H

#include "cli/run/report.h"

#include <elfutils/libdwfl.h>

/* As symbols_find. */
struct source *debug_info_find(Dwfl_Module *module, Dwarf_Addr address);

#endif
