#include <picket/picket.h>

int main()
{
    static unsigned char memory[4096];
    picket_heap *heap = nullptr;
    if (picket_heap_init(&heap, memory, sizeof memory, nullptr) != PICKET_OK) {
        return 1;
    }
    picket_free(heap, picket_malloc(heap, 10));
    picket_fault fault{};
    return picket_heap_verify(heap, &fault) && picket_fault_name(fault.kind) != nullptr ? 0 : 1;
}
