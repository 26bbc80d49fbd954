function(add_example name)
    add_executable(example_${name} ${name}.c)
    picket_target(example_${name})
    target_link_libraries(example_${name} PRIVATE picket ${ARGN})
endfunction()

# The example must print what the real program prints on glibc's malloc.
function(add_comparison name workload program)
    picket_optional(${name}Shell PROGRAM ${program} PACKAGE ${program}
                    FOR "the comparison of example_${name} with ${program}")
    if(${name}Shell_FOUND)
        add_test(NAME example_${name} WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
                 COMMAND ./same-output $<TARGET_FILE:example_${name}> ${${name}Shell_PROGRAM}
                                       ${workload} ${ARGN})
    endif()
endfunction()

add_example(mistake)
if(NOT PICKET_ASAN)
    picket_add_program_test(example_mistake 134 "past the end of the 5-byte block .* at offset 5"
                            $<TARGET_FILE:example_mistake>)
endif()

add_example(classic picket-classic)
picket_add_program_test(example_classic 0 "The 300 bytes lie where the 240 did: yes"
                        $<TARGET_FILE:example_classic>)

add_executable(example_ordinary ordinary.c)
target_compile_options(example_ordinary PRIVATE -O0 -g)
if(TARGET picket-malloc AND NOT CMAKE_CROSSCOMPILING)
    picket_add_program_test(example_ordinary 1 "^picket: 3 findings" $<TARGET_FILE:picket_command>
                            run --keep-going --leaks -- $<TARGET_FILE:example_ordinary>)
endif()
if(TARGET picket-intercept AND NOT CMAKE_CROSSCOMPILING)
    picket_add_program_test(example_preloaded 134 "write of 6 bytes by sprintf, from offset 0" env
        LD_PRELOAD=$<TARGET_FILE:picket-intercept>:$<TARGET_FILE:picket-malloc>
        $<TARGET_FILE:example_ordinary>)
endif()

# The recipe for a trace over a serial port.
if(TARGET picket_command AND NOT CMAKE_CROSSCOMPILING)
    add_executable(example_trace ../firmware/examples/trace.c ../firmware/board/host.c)
    target_include_directories(example_trace PRIVATE ../firmware/board)
    target_link_libraries(example_trace PRIVATE picket)
    picket_add_program_test(example_trace 0 "7 operations, 1 block live" sh -c
        "$<TARGET_FILE:example_trace> | $<TARGET_FILE:picket_command> replay --min-heap --target 32-bit -")
endif()

add_example(sbrk)
picket_add_program_test(example_sbrk 0 "sum is 1250025000. The heap grew to [2-9] regions"
                        $<TARGET_FILE:example_sbrk>)

if(SQLite_FOUND AND TARGET picket-sqlite)
    add_example(sqlite picket-sqlite PkgConfig::SQLite)
    add_comparison(sqlite workload.sql sqlite3 -init /dev/null)
endif()

if(Lua_FOUND)
    add_example(lua PkgConfig::Lua)
    add_comparison(lua workload.lua lua5.4 -E -)
endif()
