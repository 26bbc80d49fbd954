/* The little that the firmware tests need of a Cortex-M board. Output and exit go to the debugger,
 * or to QEMU, by semihosting. */
#ifndef PICKET_TESTS_BOARD_H
#define PICKET_TESTS_BOARD_H

#include <stdint.h>

/* Puts a variable where start-up leaves it alone, so that it survives a reset. */
#define BOARD_NOINIT __attribute__((section(".noinit")))

#define BOARD_REGISTER(address) (*(volatile uint32_t *)(address))

void board_print(const char *text);
_Noreturn void board_exit(int status);
_Noreturn void board_reset(void);

/* Has an interrupt call the program's board_tick every `period` clock cycles; 0 stops that. */
void board_start_ticks(uint32_t period);
void board_tick(void);

/* Called with the address of the instruction that faulted. Unless a program has its own, it says
 * so and exits with a failure. */
_Noreturn void board_hard_fault(const uint16_t *instruction);

#endif
