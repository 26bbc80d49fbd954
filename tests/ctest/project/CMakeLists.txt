# Somebody else's project, whose tests all pass without Picket. Two of them have a heap bug.
cmake_minimum_required(VERSION 3.21)
project(Subject LANGUAGES C)
include(CTest)

add_executable(subject subject.c)
target_compile_options(subject PRIVATE -g -O0 -fno-builtin)

add_subdirectory(early)

# The call is the test's to choose.
if(CALL)
    find_package(picket 0.1 REQUIRED)
    cmake_language(EVAL CODE "${CALL}")
endif()

add_test(NAME clean COMMAND subject clean)
add_test(NAME odd_arguments COMMAND subject arguments "" "a;b" "c d" "[" "\${e}\\")
add_test(old_signature subject clean)
add_test(NAME expected_failure COMMAND subject clean 1)
set_tests_properties(expected_failure PROPERTIES WILL_FAIL ON)
add_test(NAME expected_output COMMAND subject clean 1)
set_tests_properties(expected_output PROPERTIES PASS_REGULAR_EXPRESSION "^done")

add_subdirectory(late)

# More tests, of the test's choosing.
if(MORE)
    include("${MORE}")
endif()
