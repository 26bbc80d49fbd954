find_package(Threads REQUIRED)

add_library(plugin_small MODULE plugin.c)
add_library(plugin_large MODULE plugin.c)
target_compile_definitions(plugin_small PRIVATE PADDING=200)
target_compile_definitions(plugin_large PRIVATE PADDING=600)

set(units report.c)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|aarch64)$" AND CMAKE_SIZEOF_VOID_P EQUAL 8)
    list(APPEND units stack.c) # elsewhere a stack is one frame
endif()
picket_add_suite(debug_units ${units}
    LIBRARIES picket-debug-checked
    DEFINES PLUGIN_SMALL="$<TARGET_FILE:plugin_small>" PLUGIN_LARGE="$<TARGET_FILE:plugin_large>")
if(TARGET test_debug_units)
    add_dependencies(test_debug_units plugin_small plugin_large)
endif()

# The rest builds faulty programs and runs them under the command, as a user would.
picket_optional(Python PROGRAM python3 PACKAGE python3 FOR "the tests of picket run")
picket_optional(Cxx PROGRAM c++ PACKAGE g++ FOR "the tests of picket run")
picket_optional(AflFuzz PROGRAM afl-fuzz PACKAGE afl++ FOR "the test of AFL_PRELOAD")
picket_optional(AflCc PROGRAM afl-clang-fast PACKAGE afl++ FOR "the test of AFL_PRELOAD")
if(NOT (Python_FOUND AND Cxx_FOUND AND TARGET PkgConfig::Libdw AND TARGET picket-intercept) OR CMAKE_CROSSCOMPILING)
    return()
endif()

set(topics delivery files guilty harmless hints holders limits lines manual matrix outputs rules run sarif signals)
if(AflFuzz_FOUND AND AflCc_FOUND)
    list(APPEND topics afl)
endif()
foreach(topic IN LISTS topics)
    add_test(NAME debug.${topic} WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
             COMMAND ${CMAKE_COMMAND} -E env PICKET=$<TARGET_FILE:picket_command>
                     PICKET_LIBRARY=$<TARGET_SONAME_FILE:picket-malloc>
                     MATRIX=$<TARGET_FILE:matrix> CC=${CMAKE_C_COMPILER} CXX=${Cxx_PROGRAM}
                     DEMANGLES_RUST=$<IF:$<BOOL:${Iberty_LIBRARY}>,TRUE,FALSE>
                     FUZZER=${AflFuzz_PROGRAM} FUZZER_CC=${AflCc_PROGRAM}
                     ${Python_PROGRAM} -B -m unittest test_${topic})
    set_tests_properties(debug.${topic} PROPERTIES TIMEOUT 300)
endforeach()
