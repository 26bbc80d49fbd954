# Read by ctest, before the tests of each folder. It puts picket-ctest in front of their commands.

# A second definition would hide ctest's own add_test, which the first leaves as _add_test.
if(COMMAND _picket_find_program)
    return()
endif()

cmake_policy(VERSION 3.21)

# As ctest would, this prefers a program in the test's folder to one on the PATH.
function(_picket_find_program variable)
    set(nearby "${_picket_folder}/${${variable}}")
    cmake_path(GET nearby PARENT_PATH folder)
    cmake_path(GET nearby FILENAME name)
    foreach(path "${nearby}" "${folder}/${CTEST_CONFIGURATION_TYPE}/${name}")
        if(NOT IS_ABSOLUTE "${${variable}}" AND EXISTS "${path}" AND NOT IS_DIRECTORY "${path}")
            set(${variable} "${path}" PARENT_SCOPE)
            return()
        endif()
    endforeach()
endfunction()

function(add_test name program)
    set(launch "")
    # NOT_AVAILABLE stands for a test that this configuration lacks.
    if(NOT program STREQUAL "NOT_AVAILABLE"
       AND (_picket_exclude STREQUAL "" OR NOT name MATCHES "${_picket_exclude}"))
        set(launch "${_picket_launcher}" ${_picket_flags} --)
        _picket_find_program(program)
    endif()

    # Each argument is named by its number: ARGN would lose empty ones, and split at semicolons.
    set(call [[_add_test("${name}" ${launch} "${program}"]])
    set(index 2)
    while(index LESS ARGC)
        string(APPEND call " \"\${ARGV${index}}\"")
        math(EXPR index "${index} + 1")
    endwhile()
    cmake_language(EVAL CODE "${call})")
endfunction()
