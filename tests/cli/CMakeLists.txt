picket_add_suite(cli_units lines.c options.c simulation.c trace.c words.c LIBRARIES picket_cli)

picket_optional(ArmCompiler PROGRAM arm-none-eabi-gcc PACKAGE gcc-arm-none-eabi
                FOR "the test of replay's 32-bit layout")
if(ArmCompiler_FOUND)
    add_test(NAME cli_layout_32 WORKING_DIRECTORY ${Picket_SOURCE_DIR}/src
             COMMAND ${ArmCompiler_PROGRAM} -mcpu=cortex-m4 -std=c11 -fsyntax-only -I. -Iinclude
                     cli/replay/layout.c)
endif()

add_command_test(shell)
add_command_test(replay)

add_executable(cli_allocating programs/allocating.c)
picket_target(cli_allocating)
target_compile_options(cli_allocating PRIVATE -fno-builtin -fno-sanitize=all)
target_link_options(cli_allocating PRIVATE -fno-sanitize=all)
