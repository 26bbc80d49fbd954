/* Start-up and semihosting, for any Cortex-M. */
#include "board.h"

#include <stddef.h>

#define SEMIHOSTING_WRITE0        0x04U
#define SEMIHOSTING_EXIT_EXTENDED 0x20U
#define STOPPED_BY_APPLICATION    0x20026U

#define RESET_CONTROL        BOARD_REGISTER(0xE000ED0CU)
#define REQUEST_SYSTEM_RESET 0x05FA0004U

#define SYSTICK_CONTROL    BOARD_REGISTER(0xE000E010U)
#define SYSTICK_RELOAD     BOARD_REGISTER(0xE000E014U)
#define SYSTICK_VALUE      BOARD_REGISTER(0xE000E018U)
#define SYSTICK_INTERRUPTS 7U /* on, with its exception, at the processor's clock */

/* From sections.ld. */
extern uint32_t board_data_image[], board_data_start[], board_data_end[];
extern uint32_t board_bss_start[], board_bss_end[], board_stack_top[];
extern void (*board_constructors_start[])(void), (*board_constructors_end[])(void);

int main(void);
_Noreturn void board_start(void);

static void semihosting_call(uint32_t operation, const void *argument)
{
    register uint32_t r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
}

void board_print(const char *text)
{
    semihosting_call(SEMIHOSTING_WRITE0, text);
}

_Noreturn void board_exit(int status)
{
    const uint32_t reason[] = {STOPPED_BY_APPLICATION, (uint32_t)status};
    for (;;) {
        semihosting_call(SEMIHOSTING_EXIT_EXTENDED, reason);
    }
}

_Noreturn void board_reset(void)
{
    __asm__ volatile("dsb" ::: "memory");
    RESET_CONTROL = REQUEST_SYSTEM_RESET;
    for (;;) {
    }
}

__attribute__((weak)) _Noreturn void board_hard_fault(const uint16_t *instruction)
{
    (void)instruction;
    board_print("hard fault\n");
    board_exit(1);
}

/* The processor has pushed eight words, of which the seventh is the program counter. */
__attribute__((naked)) static void on_hard_fault(void)
{
    __asm__("ldr r0, [sp, #24]\n"
            "bl board_hard_fault");
}

_Noreturn void board_start(void)
{
    const uint32_t *image = board_data_image;
    for (uint32_t *word = board_data_start; word != board_data_end; word++) {
        *word = *image++;
    }
    for (uint32_t *word = board_bss_start; word != board_bss_end; word++) {
        *word = 0;
    }
    for (void (**next)(void) = board_constructors_start; next != board_constructors_end; next++) {
        (*next)();
    }
    board_exit(main());
}

__attribute__((weak)) void board_tick(void)
{
}

void board_start_ticks(uint32_t period)
{
    SYSTICK_CONTROL = 0;
    SYSTICK_RELOAD = period;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = period != 0 ? SYSTICK_INTERRUPTS : 0;
}

/* No other exception is enabled, so each of them arrives as a hard fault. */
__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[15])(void);
} vectors = {board_stack_top, {board_start, on_hard_fault, on_hard_fault, [14] = board_tick}};
