/* Finding a module's separate debug information: on this machine, or else on the servers that
 * DEBUGINFOD_URLS names. libdw would ask those itself, but waits for minutes and sees no signal. */
#pragma once

#include <elfutils/libdwfl.h>

/* For the find_debuginfo of Dwfl_Callbacks. Once a request has stalled or been interrupted, no more
 * are made. */
int find_debug_file(Dwfl_Module *module, void **user_data, const char *name, Dwarf_Addr base,
                    const char *file, const char *link, GElf_Word checksum, char **found);
