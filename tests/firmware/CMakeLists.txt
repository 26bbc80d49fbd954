# Programs for a bare Cortex-M3 or Cortex-M0, which ctest runs under QEMU.

if(CMAKE_SYSTEM_PROCESSOR STREQUAL "cortex-m0")
    set(machine microbit)
else()
    set(machine mps2-an385)
endif()
set(qemu qemu-system-arm -machine ${machine} -display none -monitor none -serial none -nic none
         -semihosting)
set(adapters ${Picket_SOURCE_DIR}/src/adapters/firmware)
set(runner ${Picket_SOURCE_DIR}/tests/support/plain/main.c)
set(firmware_includes ${Picket_SOURCE_DIR}/tests ${Picket_SOURCE_DIR}/tests/support/plain
                      ${CMAKE_CURRENT_SOURCE_DIR}/freertos)

add_library(board OBJECT board/board.c)
picket_target(board)
target_include_directories(board PUBLIC board .)
target_link_options(board PUBLIC -nostartfiles -L${CMAKE_CURRENT_SOURCE_DIR}/board -T${machine}.ld)

# Flags for a program that uses newlib's streams.
add_library(board_stdio INTERFACE)
target_sources(board_stdio INTERFACE board/stdio.c $<TARGET_OBJECTS:board>)
target_link_options(board_stdio INTERFACE --specs=rdimon.specs)
target_link_libraries(board_stdio INTERFACE board)

# picket_add_firmware(NAME SOURCE... LIBRARIES ... [DEFINES ...] [FLAGS ...] [PRINTS REGEX])
# builds a program, and a test that it exits with 0 or else prints what PRINTS matches.
# Its sources see IS_COMPACT as 1 if it links the compact build, and as 0 otherwise.
function(picket_add_firmware name)
    cmake_parse_arguments(ARG "" "PRINTS" "LIBRARIES;DEFINES;FLAGS" ${ARGN})
    string(REGEX MATCH compact compact "${ARG_LIBRARIES}")
    add_executable(${name} ${ARG_UNPARSED_ARGUMENTS})
    picket_target(${name})
    target_include_directories(${name} PRIVATE ${firmware_includes})
    target_compile_definitions(${name} PRIVATE ${ARG_DEFINES}
                               IS_COMPACT=$<BOOL:${compact}>)
    target_compile_options(${name} PRIVATE ${ARG_FLAGS})
    target_link_options(${name} PRIVATE ${ARG_FLAGS})
    target_link_libraries(${name} PRIVATE ${ARG_LIBRARIES})
    add_test(NAME ${name} COMMAND ${qemu} -kernel $<TARGET_FILE:${name}>)
    set_tests_properties(${name} PROPERTIES TIMEOUT 120)
    if(ARG_PRINTS)
        set_tests_properties(${name} PROPERTIES PASS_REGULAR_EXPRESSION "${ARG_PRINTS}")
    endif()
endfunction()

# The adapters are product code, and get its warnings.
set_source_files_properties(${adapters}/libc.c ${adapters}/freertos.c
                            PROPERTIES COMPILE_OPTIONS "${PICKET_STRICT_WARNINGS}")

picket_add_firmware(overflow examples/overflow.c LIBRARIES board picket
                    PRINTS "overflow, noticed by free.*6-byte block at 0x2[0-9a-f]+, at offset 6")
picket_add_firmware(overflow-compact examples/overflow.c LIBRARIES board picket-compact
                    PRINTS "overflow, noticed by free.*6-byte block at 0x2[0-9a-f]+, at offset 6")
picket_add_firmware(trap trap.c LIBRARIES board picket)

add_test(NAME trap.has_no_formatter COMMAND ${CMAKE_NM} $<TARGET_FILE:trap>)
set_tests_properties(trap.has_no_formatter PROPERTIES PASS_REGULAR_EXPRESSION picket_free
                     FAIL_REGULAR_EXPRESSION "picket_fault_format|pk_text_|printf")

add_test(NAME freestanding COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/freestanding $<TARGET_FILE:picket>)
add_test(NAME freestanding-compact
         COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/freestanding $<TARGET_FILE:picket-compact>)
add_library(offender STATIC offender.c)
add_test(NAME freestanding.notices
         COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/freestanding $<TARGET_FILE:offender>)
set_tests_properties(freestanding.notices PROPERTIES PASS_REGULAR_EXPRESSION
                     "needs: __aeabi_dmul.*variable: calls.*instruction: dmb")

add_subdirectory(../access access)
add_subdirectory(examples)

if(machine STREQUAL "microbit")
    picket_add_firmware(alignment alignment.c churn.c LIBRARIES board picket)
    picket_add_firmware(alignment-compact alignment.c churn.c LIBRARIES board picket-compact)
    picket_add_firmware(hardware_key examples/hardware_key.c LIBRARIES board picket)
    return()
endif()

picket_add_firmware(last_fault examples/last_fault.c LIBRARIES board picket
                    PRINTS "booting\nbooting\npicket: double free.*40-byte block")
picket_add_firmware(idle_verify examples/idle_verify.c freertos/kernel.c ${adapters}/freertos.c
                    LIBRARIES board picket
                    PRINTS "sound so far\npicket: overflow, noticed by verify.*100-byte block")
add_test(NAME manual COMMAND python3 ${CMAKE_CURRENT_SOURCE_DIR}/quoted.py
                             ${Picket_SOURCE_DIR}/docs/embedded.md ${CMAKE_CURRENT_SOURCE_DIR})

set(freertos freertos/heap.c freertos/kernel.c ${adapters}/freertos.c ${runner}
             LIBRARIES board_stdio)
picket_add_firmware(heap_4 ${freertos} picket DEFINES configAPPLICATION_ALLOCATED_HEAP=1)
picket_add_firmware(heap_4-compact ${freertos} picket-compact
                    DEFINES configAPPLICATION_ALLOCATED_HEAP=1)
picket_add_firmware(heap_5 ${freertos} picket
                    DEFINES configPICKET_REGIONS_ONLY=1 portBYTE_ALIGNMENT=32
                            configENABLE_HEAP_PROTECTOR=1)
add_subdirectory(freertos)

# Without -fno-builtin the compiler would drop or merge the calls under test.
set(libc libc.c ${adapters}/libc.c ${runner} DEFINES _GNU_SOURCE FLAGS -fno-builtin)
picket_add_firmware(newlib ${libc} LIBRARIES board_stdio picket)
picket_add_firmware(newlib_nano ${libc} --specs=nano.specs
                    DEFINES PICKET_LIBC_HEAP_SIZE=32768 PICKET_LIBC_HISTORY=64
                    LIBRARIES board_stdio picket)
picket_add_firmware(newlib-compact ${libc} LIBRARIES board_stdio picket-compact)
target_link_options(newlib_nano PRIVATE -u _printf_float)

# picolibc brings its own start-up code and linker script, which has __heap_start and __heap_end.
picket_add_firmware(picolibc ${libc} --specs=picolibc.specs LIBRARIES picket)
target_link_options(picolibc PRIVATE --oslib=semihost --crt0=semihost
    LINKER:--defsym=__flash=0,--defsym=__flash_size=1M
    LINKER:--defsym=__ram=0x20000000,--defsym=__ram_size=128K,--defsym=__stack_size=8K
    LINKER:--wrap=__retarget_lock_acquire_recursive,--wrap=__retarget_lock_release_recursive)

# The corpus, against the shadow model. Each program takes the harness that it names.
set(fuzz ${Picket_SOURCE_DIR}/fuzz)
file(GLOB shadow_sources CONFIGURE_DEPENDS ${fuzz}/heap/*.c)
list(FILTER shadow_sources EXCLUDE REGEX "/(valid|misuse|scribble)\\.c$")
foreach(core picket picket-compact)
    add_library(shadow-${core} STATIC ${shadow_sources} ${fuzz}/harness.c)
    picket_target(shadow-${core})
    target_include_directories(shadow-${core} PUBLIC ${fuzz})
    target_link_libraries(shadow-${core} PUBLIC ${core})
endforeach()

foreach(name valid misuse scribble)
    set(list ${CMAKE_CURRENT_BINARY_DIR}/${name}.inputs)
    file(GLOB inputs CONFIGURE_DEPENDS ${Picket_SOURCE_DIR}/corpus/${name}/*)
    list(JOIN inputs "\n" inputs)
    file(WRITE ${list} "${inputs}")
    set(replay replay.c ${fuzz}/heap/${name}.c DEFINES INPUT_LIST="${list}" LIBRARIES board_stdio)
    picket_add_firmware(corpus.${name} ${replay} shadow-picket)
    picket_add_firmware(corpus.${name}-compact ${replay} shadow-picket-compact)
endforeach()

add_subdirectory(budget)
add_subdirectory(../gdb gdb)
