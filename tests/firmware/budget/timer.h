/* The MPS2 board's timer, which counts down. Under QEMU's -icount it measures instructions. */
#ifndef PICKET_TESTS_TIMER_H
#define PICKET_TESTS_TIMER_H

#include "board.h"

#define TIMER_CONTROL BOARD_REGISTER(0x40000000U)
#define TIMER_VALUE   BOARD_REGISTER(0x40000004U)
#define TIMER_RELOAD  BOARD_REGISTER(0x40000008U)

/* Returns the ticks that a thousand instructions take. */
static inline uint32_t timer_start(void)
{
    uint32_t rounds = 500000;
    TIMER_RELOAD = UINT32_MAX;
    TIMER_CONTROL = 1;
    const uint32_t before = TIMER_VALUE;
    __asm__ volatile("1: subs %0, #1\n bne 1b" : "+r"(rounds) : : "cc");
    return (before - TIMER_VALUE) / 1000;
}

#endif
