/* Start-up, which the allocator's constructor calls for. */
#include "intercept/ends.h"
#include "intercept/libc/check.h"
#include "intercept/signals/actions.h"
#include "intercept/signals/alternate_stack.h"
#include "intercept/signals/delivery.h"
#include "intercept/signals/lineage.h"
#include "intercept/signals/mask.h"

#include <dlfcn.h>
#include <gnu/libc-version.h>

/* Whether the first definition of a function that one of the two libraries replaces is libc's. */
static bool binds_to_libc(const char *name)
{
    Dl_info libc;
    Dl_info found;
    return dladdr(gnu_get_libc_version(), &libc) != 0 &&
           dladdr(dlsym(RTLD_DEFAULT, name), &found) != 0 && found.dli_fbase == libc.dli_fbase;
}

void picket_intercept_start(bool checks_libc)
{
    next_find_all();
    if (binds_to_libc("malloc") || binds_to_libc("sigaction")) {
        picket_private_notice("not all is checked: both libpicket-intercept.so and "
                              "libpicket-malloc.so must be preloaded, or linked before libc");
    }
    lineage_start();
    alternate_stack_start();
    actions_start(delivery_handle);
    mask_adopt();
    ends_start();
    if (checks_libc) {
        check_start();
    }
}
