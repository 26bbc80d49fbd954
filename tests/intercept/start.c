/* What the start prepares, beside signals and ends. */
#include "malloc/base/private.h"
#include "process.h"

#include <dlfcn.h>

TEST_ROUNDS(calls_of_libc_are_checked_only_if_the_allocator_asks, 2)
{
    const bool asks = round == 1;
    (void)events();
    picket_intercept_start(asks);
    ck_assert_str_eq(events(), asks ? "the checks of libc" : "");
}

TEST(the_first_call_of_a_wrapper_does_not_clear_dlerror)
{
    start();
    ck_assert(dlsym(RTLD_DEFAULT, "no such function") == NULL && sigignore(SIGUSR1) == 0 &&
              dlerror() != NULL);
}
