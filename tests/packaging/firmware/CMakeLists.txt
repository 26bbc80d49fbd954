# Firmware that takes the adapters from an installation, and from the two-file core. ci/cross builds
# it with the board and the stand-in for FreeRTOS.
cmake_minimum_required(VERSION 3.21)
project(Firmware C)
find_package(picket 0.1 REQUIRED)
enable_testing()

set(tests ${CMAKE_CURRENT_SOURCE_DIR}/../../firmware)
include_directories(${tests}/board ${tests}/freertos)
add_compile_definitions(PICKET_LIBC_FREERTOS_HEAP configPICKET_HISTORY=8)
add_compile_options(-Wall -Wextra -Werror -fno-builtin)
add_link_options(-nostartfiles -L${tests}/board -Tmps2-an385.ld)
add_library(board OBJECT ${tests}/board/board.c ${tests}/freertos/kernel.c)

function(add_firmware name)
    add_executable(${name} main.c)
    target_link_libraries(${name} PRIVATE board ${ARGN})
    add_test(NAME ${name} COMMAND qemu-system-arm -machine mps2-an385 -display none -monitor none
                                  -serial none -semihosting -kernel $<TARGET_FILE:${name}>)
endfunction()

add_firmware(targets picket::freertos picket::libc)

# The kernel's project compiles FREERTOS_HEAP into a static library of its own.
add_library(kernel STATIC ${PICKET_FREERTOS_HEAP})
target_link_libraries(kernel PUBLIC picket::picket)
add_firmware(kernel_heap kernel picket::libc)

add_firmware(two_files)
target_sources(two_files PRIVATE ${VENDOR}/picket.c ${VENDOR}/picket_freertos.c ${VENDOR}/picket_libc.c)
target_include_directories(two_files PRIVATE ${VENDOR})
target_compile_definitions(two_files PRIVATE TWO_FILES)
