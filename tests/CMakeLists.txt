picket_optional(Check MODULE check PACKAGE check FOR "the unit tests")

if(Check_FOUND)
    add_library(test_main OBJECT support/main.c)
    picket_target(test_main)
    target_include_directories(test_main PUBLIC .)
    target_link_libraries(test_main PUBLIC PkgConfig::Check)
endif()

# picket_add_suite(NAME SOURCE... [LIBRARIES ...] [DEFINES ...] [LABELS ...] [ENVIRONMENT ...])
# builds test_NAME from files written on support/suite.h, and gives it to ctest as NAME.
# Tests labelled `threads` also run under ThreadSanitizer.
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
endfunction()

add_subdirectory(unit)
add_subdirectory(bench)
