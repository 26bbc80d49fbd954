/* Arm's MPS2 board with a Cortex-M3. */
MEMORY
{
    FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 4M
    RAM (rw)   : ORIGIN = 0x20000000, LENGTH = 4M
}
board_stack_size = 256K;
INCLUDE sections.ld
