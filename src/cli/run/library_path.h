/* Finding Picket's libraries, by paths that LD_PRELOAD can hold. */
#pragma once

#include <limits.h>
#include <stdbool.h>

/* `name` has no suffix. False after a complaint. */
bool library_path_find(const char *name, char library[PATH_MAX]);
