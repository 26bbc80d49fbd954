picket_add_suite(cli_units lines.c options.c simulation.c trace.c words.c LIBRARIES picket_cli)

picket_optional(ArmCompiler PROGRAM arm-none-eabi-gcc PACKAGE gcc-arm-none-eabi
                FOR "the test of replay's 32-bit layout")
if(ArmCompiler_FOUND)
    add_test(NAME cli_layout_32 WORKING_DIRECTORY ${Picket_SOURCE_DIR}/src
             COMMAND ${ArmCompiler_PROGRAM} -mcpu=cortex-m4 -std=c11 -fsyntax-only -I. -Iinclude
                     cli/replay/layout.c)
endif()

# The command as people use it. Each script finds the build through PICKET_BIN.
picket_optional(Python PROGRAM python3 PACKAGE python3 FOR "the tests of the picket command")
function(add_command_test name)
    if(Python_FOUND AND NOT CMAKE_CROSSCOMPILING)
        add_test(NAME cli_${name} COMMAND ${Python_PROGRAM} -B ${CMAKE_CURRENT_SOURCE_DIR}/${name}.py)
        set(environment PICKET_BIN=$<TARGET_FILE_DIR:picket_command> PICKET_GRANULE=${PICKET_GRANULE})
        set_tests_properties(cli_${name} PROPERTIES TIMEOUT 300 ENVIRONMENT "${environment}")
    endif()
endfunction()

add_command_test(shell)
add_command_test(replay)

add_executable(cli_allocating programs/allocating.c)
picket_target(cli_allocating)
target_compile_options(cli_allocating PRIVATE -fno-builtin -fno-sanitize=all)
target_link_options(cli_allocating PRIVATE -fno-sanitize=all)
