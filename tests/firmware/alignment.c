/* A Cortex-M0 faults on any unaligned access. Every kind of call runs here on buffers at each odd
 * address, with damage to diagnose; then one unaligned load shows that the machine does fault. */
#include "board.h"
#include "churn.h"

#include <picket/picket.h>

static uint32_t memory[1536];
static volatile bool finished;
static unsigned faults;

_Noreturn void board_hard_fault(const uint16_t *instruction)
{
    (void)instruction;
    board_print(finished ? "only the deliberate load faulted\n" : "Picket faulted\n");
    board_exit(finished ? 0 : 1);
}

static void count_fault(const picket_fault *fault, void *context)
{
    static char report[PICKET_REPORT_MAX];
    (void)context;
    faults += picket_fault_format(fault, report, sizeof report) != 0;
}

static bool exercise(size_t offset)
{
    uint8_t *buffer = (uint8_t *)memory + offset;
    const picket_config config = {.policy = (picket_policy)(IS_COMPACT ? 0 : offset % 4),
                                  .quarantine_slots = offset,
                                  .on_fault = count_fault};
    picket_heap *heap;
    picket_stats stats;
    if (picket_heap_init(&heap, buffer, 4001, &config) != PICKET_OK ||
        picket_heap_add_region(heap, buffer + 4003, 2001) != PICKET_OK) {
        return false;
    }
    faults = 0;
    churn(heap, 2000);
    const bool quiet = faults == 0 && picket_heap_stats(heap, &stats, NULL);
    make_mistakes(heap);
    /* The compact build mends nothing. */
    return quiet && faults == MISTAKES && picket_heap_verify(heap, NULL) == !IS_COMPACT;
}

int main(void)
{
    for (size_t offset = 0; offset < 16; offset++) {
        if (!exercise(offset)) {
            return 1;
        }
    }
#ifdef __riscv /* QEMU allows any alignment there */
    return 0;
#else
    finished = true;
    uintptr_t odd = (uintptr_t)memory + 1;
    __asm__ volatile("ldr %0, [%0]" : "+l"(odd));
    board_print("this machine allows unaligned access\n");
    return 1;
#endif
}
