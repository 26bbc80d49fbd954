picket_optional(Check MODULE check PACKAGE check FOR "the unit tests")

if(Check_FOUND)
    add_library(test_main OBJECT support/main.c)
    picket_target(test_main)
    target_include_directories(test_main PUBLIC .)
    target_link_libraries(test_main PUBLIC PkgConfig::Check)
elseif(CMAKE_CROSSCOMPILING)
    add_library(test_main OBJECT support/plain/main.c)
    picket_target(test_main)
    target_include_directories(test_main PUBLIC . support/plain)
endif()

# What ci/sanitize builds with ThreadSanitizer: the programs of the tests labelled `threads`.
add_custom_target(threaded_tests)

# picket_add_suite(NAME SOURCE... [LIBRARIES ...] [DEFINES ...] [LABELS ...] [ENVIRONMENT ...])
# builds test_NAME from files written on support/suite.h, and gives it to ctest as NAME.
function(picket_add_suite name)
    cmake_parse_arguments(ARG "" "" "LIBRARIES;DEFINES;LABELS;ENVIRONMENT" ${ARGN})
    if(NOT TARGET test_main)
        return()
    endif()
    add_executable(test_${name} ${ARG_UNPARSED_ARGUMENTS})
    picket_target(test_${name})
    target_compile_definitions(test_${name} PRIVATE ${ARG_DEFINES})
    target_link_libraries(test_${name} PRIVATE test_main ${ARG_LIBRARIES})
    add_test(NAME ${name} COMMAND test_${name})
    set_tests_properties(${name} PROPERTIES LABELS "${ARG_LABELS}" ENVIRONMENT "${ARG_ENVIRONMENT}")
    if("threads" IN_LIST ARG_LABELS)
        add_dependencies(threaded_tests test_${name})
    endif()
endfunction()

# picket_add_program_test(NAME STATUS PATTERN COMMAND...) runs a program, which must exit with
# STATUS and print a line that matches PATTERN. An empty pattern means no output at all.
function(picket_add_program_test name status pattern)
    add_test(NAME ${name}
             COMMAND ${Picket_SOURCE_DIR}/tests/support/expect ${status} "${pattern}" ${ARGN})
endfunction()

# picket_plain_program(TARGET) is for a program whose every call or word a test checks. It gets no
# runtime for sanitizers or coverage, since those allocate, map and print of their own accord.
function(picket_plain_program target)
    set(flags -fno-sanitize=all)
    if(CMAKE_BUILD_TYPE STREQUAL "Coverage")
        list(APPEND flags -fno-profile-instr-generate -fno-coverage-mapping -noprofilelib)
    endif()
    target_compile_options(${target} PRIVATE ${flags})
    target_link_options(${target} PRIVATE ${flags})
endfunction()

# add_command_test(NAME) runs NAME.py, which finds the build through cli/command.py.
picket_optional(Python PROGRAM python3 PACKAGE python3 FOR "the tests of the picket command")
function(add_command_test name)
    if(Python_FOUND AND NOT CMAKE_CROSSCOMPILING)
        add_test(NAME cli_${name} COMMAND ${Python_PROGRAM} -B ${CMAKE_CURRENT_SOURCE_DIR}/${name}.py)
        set(environment PICKET_BIN=$<TARGET_FILE_DIR:picket_command> PICKET_GRANULE=${PICKET_GRANULE}
                        PYTHONPATH=${Picket_SOURCE_DIR}/tests/cli)
        set_tests_properties(cli_${name} PROPERTIES TIMEOUT 300 ENVIRONMENT "${environment}")
    endif()
endfunction()

picket_optional(SQLite MODULE sqlite3 PACKAGE libsqlite3-dev FOR "the SQLite example and tests")
picket_optional(Lua MODULE lua5.4 PACKAGE liblua5.4-dev FOR "the Lua example and tests")
picket_optional(Valgrind PROGRAM valgrind PACKAGE valgrind FOR "the tests that compare with it")

if(TARGET picket-process-checked)
    target_sources(picket-debug-checked PRIVATE support/lock_checker.c)
    target_compile_definitions(picket-debug-checked PUBLIC PICKET_CHECK_LOCKS)
endif()

add_subdirectory(unit)
add_subdirectory(adapters)
add_subdirectory(annotations)
add_subdirectory(examples)
add_subdirectory(manual)
if(TARGET picket_cli)
    add_subdirectory(cli)
    add_subdirectory(debug)
endif()
if(TARGET picket-process)
    add_subdirectory(malloc)
endif()
if(TARGET picket-malloc AND TARGET picket_cli)
    add_subdirectory(leaks)
    add_subdirectory(released)
    add_subdirectory(structure)
    add_subdirectory(syscalls)
endif()
if(NOT PICKET_SANITIZED)
    add_subdirectory(bench)
endif()
