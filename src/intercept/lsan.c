/* The functions of <sanitizer/lsan_interface.h>. */
#include "malloc/base/private.h"

#define LSAN(type, name, parameters)                                                               \
    __attribute__((visibility("default"))) type name parameters __asm__("__lsan_" #name);          \
    type name parameters

LSAN(void, ignore_object, (const void *address))
{
    picket_private_exempt(address);
}

LSAN(void, disable, (void))
{
    picket_private_exempt_all(true);
}

LSAN(void, enable, (void))
{
    picket_private_exempt_all(false);
}

LSAN(void, register_root_region, (const void *start, size_t size))
{
    picket_private_root(start, size, true);
}

LSAN(void, unregister_root_region, (const void *start, size_t size))
{
    picket_private_root(start, size, false);
}

LSAN(void, do_leak_check, (void))
{
    (void)picket_private_leaks(true);
}

LSAN(int, do_recoverable_leak_check, (void))
{
    return picket_private_leaks(false);
}
