/* A board's script gives FLASH, RAM and the stack's size, then includes this. */
ENTRY(board_start)

SECTIONS
{
    .text : {
        KEEP(*(.vectors))
        *(.text .text.* .rodata .rodata.*)
        . = ALIGN(4);
        board_constructors_start = .;
        KEEP(*(.init_array))
        board_constructors_end = .;
    } > FLASH

    .ARM.exidx : { *(.ARM.exidx*) } > FLASH

    .data : ALIGN(4) {
        board_data_start = .;
        *(.data .data.*)
        . = ALIGN(4);
        board_data_end = .;
    } > RAM AT > FLASH
    board_data_image = LOADADDR(.data);

    .bss (NOLOAD) : ALIGN(4) {
        board_bss_start = .;
        *(.bss .bss.* COMMON)
        . = ALIGN(4);
        board_bss_end = .;
    } > RAM AT > RAM

    /* In no segment, since a loader would clear it at each reset. */
    .noinit (NOLOAD) : { *(.noinit) } > RAM :NONE

    /* `end` is where newlib's own allocator starts; the other two are for Picket's adapter. */
    end = .;
    board_stack_top = ORIGIN(RAM) + LENGTH(RAM);
    __heap_start = end;
    __heap_end = board_stack_top - board_stack_size;
}
