#include "fixture.h"

_Alignas(16) uint8_t memory[MEMORY_SIZE];
picket_heap *heap;
volatile unsigned faults;
volatile picket_fault last_fault;

void count_fault(const picket_fault *fault, void *context)
{
    (void)context;
    last_fault = *fault;
    faults++;
}

void start(size_t size, picket_config config)
{
    config.on_fault = config.on_fault != NULL ? config.on_fault : count_fault;
    picket_heap_destroy(heap);
    faults = 0;
    ck_assert_int_eq(picket_heap_init(&heap, memory, size, &config), PICKET_OK);
}

PICKET_UNCHECKED uint8_t peek(const void *address)
{
    return *(const volatile uint8_t *)address;
}

/* gcc does not check an access that it knows to be within a variable, such as `memory`. */
static volatile uint8_t *hidden(const void *address)
{
    const void *volatile copy = address;
    return (volatile uint8_t *)copy;
}

unsigned load(const void *address)
{
    const unsigned before = faults;
    (void)*hidden(address);
    return faults - before;
}

unsigned store(void *address)
{
    const unsigned before = faults;
    *hidden(address) = peek(address);
    return faults - before;
}
