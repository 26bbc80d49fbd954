picket_add_suite(cli_units defects.c lines.c options.c simulation.c trace.c words.c
                 LIBRARIES picket_cli)

picket_optional(ArmCompiler PROGRAM arm-none-eabi-gcc PACKAGE gcc-arm-none-eabi
                FOR "the test of replay's 32-bit layout")
if(ArmCompiler_FOUND)
    add_test(NAME cli_layout_32 WORKING_DIRECTORY ${Picket_SOURCE_DIR}/src
             COMMAND ${ArmCompiler_PROGRAM} -mcpu=cortex-m4 -std=c11 -fsyntax-only -I. -Iinclude
                     cli/replay/layout.c)
endif()

add_command_test(shell)
add_command_test(replay)

# Programs to log, record and fail. Each call is made as written, on the process's own malloc.
find_package(Threads REQUIRED)
foreach(name allocating busy fragile)
    add_executable(cli_${name} programs/${name}.c)
    picket_target(cli_${name})
    target_compile_options(cli_${name} PRIVATE -O0 -g -fno-builtin)
    picket_plain_program(cli_${name})
endforeach()
target_link_libraries(cli_busy PRIVATE Threads::Threads)

if(TARGET picket-malloc)
    add_command_test(record)
    add_command_test(failures)
endif()
