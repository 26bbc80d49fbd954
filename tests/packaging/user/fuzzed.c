#include <picket/classic.h>
#include <picket/fuzz.h>

int main(void)
{
    static const picket_fuzz_allocator allocator = {.malloc = my_malloc, .free = my_free};
    return (int)picket_fuzz_random(&allocator, 1, 10);
}
