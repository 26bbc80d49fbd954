/* The BBC micro:bit, whose nRF51822 has a Cortex-M0. */
MEMORY
{
    FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 256K
    RAM (rw)   : ORIGIN = 0x20000000, LENGTH = 16K
}
board_stack_size = 2K;
INCLUDE sections.ld
