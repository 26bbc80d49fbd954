// Reads one byte too far, in a program that has a global with a constructor.
#include <picket/picket.h>

static picket_heap *make_heap() noexcept
{
    static char memory[4096];
    picket_heap *made = nullptr;
    (void)picket_heap_init(&made, memory, sizeof memory, nullptr);
    return made;
}

static picket_heap *const heap = make_heap();

int main()
{
    return static_cast<char *>(picket_calloc(heap, 6, 1))[6];
}
