/* What gcc calls before each load and store of code built with -fsanitize=kernel-address. */
#include "adapters/access/check.h"

/* NOLINTBEGIN(bugprone-macro-parentheses) */
#define DEFINE_CALLBACK(name, size, is_write, parameters)                                          \
    void name parameters;                                                                          \
    void name parameters                                                                           \
    {                                                                                              \
        pk_access_check(address, size, is_write, CALLER);                                          \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

#define DEFINE_CALLBACKS(suffix, size, parameters)                                                 \
    DEFINE_CALLBACK(__asan_load##suffix##_noabort, size, false, parameters)                        \
    DEFINE_CALLBACK(__asan_store##suffix##_noabort, size, true, parameters)

/* clang-format off */
DEFINE_CALLBACKS(1, 1, (void *address))
DEFINE_CALLBACKS(2, 2, (void *address))
DEFINE_CALLBACKS(4, 4, (void *address))
DEFINE_CALLBACKS(8, 8, (void *address))
DEFINE_CALLBACKS(16, 16, (void *address))
DEFINE_CALLBACKS(N, (size_t)size, (void *address, ptrdiff_t size))
/* clang-format on */

/* These would mark the shadow memory of the stack, and of C++'s globals. There is none. */
void __asan_handle_no_return(void);
void __asan_before_dynamic_init(const char *file);
void __asan_after_dynamic_init(void);

void __asan_handle_no_return(void)
{
}

void __asan_before_dynamic_init(const char *file)
{
    (void)file;
}

void __asan_after_dynamic_init(void)
{
}
