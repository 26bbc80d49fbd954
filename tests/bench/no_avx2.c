/* The linker puts this in place of pk_cpu_is_tuned. */
#include <stdbool.h>

bool cpu_is_never_tuned(void) __asm__("__wrap_pk_cpu_is_tuned");

bool cpu_is_never_tuned(void)
{
    return false;
}
