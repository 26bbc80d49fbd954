/* symbols.h, for a build without libdw. */
#include "cli/run/symbols.h"

#include "cli/terminal.h"

struct symbols *symbols_new(void)
{
    return NULL;
}

void symbols_free(struct symbols *symbols)
{
    (void)symbols;
}

struct source *symbols_find(struct symbols *symbols, const struct code_address *site)
{
    static bool told;
    (void)symbols, (void)site;
    if (!told) {
        complain("no functions or source lines: this picket was built without libdw-dev");
    }
    told = true;
    return NULL;
}
