# Programs for bare 32-bit RISC-V. They link no C library, so the core can need no more than board.c has.

add_library(board OBJECT board.c)
picket_target(board)
target_compile_options(board PRIVATE -ffreestanding)
target_include_directories(board PUBLIC ../board)
target_link_options(board PUBLIC -nostdlib LINKER:--no-warn-rwx-segments)

function(add_program name core is_compact)
    add_executable(${name} ${ARGN})
    picket_target(${name})
    target_compile_definitions(${name} PRIVATE IS_COMPACT=${is_compact})
    target_link_libraries(${name} PRIVATE board ${core} gcc)
endfunction()

add_program(alignment picket 0 ../alignment.c ../churn.c)
add_program(alignment-compact picket-compact 1 ../alignment.c ../churn.c)
add_program(overflow picket 0 ../examples/overflow.c)
add_program(guilty_line picket::access 0 ../../access/guilty.c)
target_compile_options(guilty_line PRIVATE -g)

set(tests ${Picket_SOURCE_DIR}/tests)
add_test(NAME alignment COMMAND qemu-riscv32 $<TARGET_FILE:alignment>)
add_test(NAME alignment-compact COMMAND qemu-riscv32 $<TARGET_FILE:alignment-compact>)
add_test(NAME overflow COMMAND ${tests}/support/expect 1 "6-byte block at 0x[0-9a-f]+, at offset 6"
                               qemu-riscv32 $<TARGET_FILE:overflow>)
add_test(NAME access.lines COMMAND ${tests}/access/lines ${CMAKE_ADDR2LINE} $<TARGET_FILE:guilty_line>
                                   qemu-riscv32)
