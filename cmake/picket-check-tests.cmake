# picket_check_tests, for users of the installed package; see docs/recipes.md.
#
# CMake cannot change a test's command once it is added, and some tests are only discovered after
# the build. So the commands are wrapped later, as ctest reads them: see picket-wrap-tests.cmake.

cmake_policy(VERSION 3.21)

# picket_check_tests([EXCLUDE REGEX] [FLAGS FLAG...]) runs every test of the build under Picket,
# except those whose names match REGEX. The flags are for `picket run`.
function(picket_check_tests)
    cmake_parse_arguments(PARSE_ARGV 0 ARG "" "EXCLUDE" "FLAGS")
    get_property(was_called GLOBAL PROPERTY _picket_settings SET)
    if(DEFINED ARG_UNPARSED_ARGUMENTS)
        message(FATAL_ERROR "picket_check_tests: '${ARG_UNPARSED_ARGUMENTS}' is not understood; "
                            "flags go after FLAGS")
    elseif("EXCLUDE" IN_LIST ARG_KEYWORDS_MISSING_VALUES)
        message(FATAL_ERROR "picket_check_tests: EXCLUDE needs a regular expression")
    elseif(ARG_FLAGS MATCHES "(^|;)--json")
        message(FATAL_ERROR "picket_check_tests: --json cannot be given; it carries each verdict")
    elseif(was_called)
        message(FATAL_ERROR "picket_check_tests: it covers the whole build, so call it only once")
    elseif(NOT TARGET picket::ctest)
        message(FATAL_ERROR "picket_check_tests: this Picket has no command, which needs Linux")
    elseif(CMAKE_CROSSCOMPILING)
        message(FATAL_ERROR "picket_check_tests: a cross build's tests cannot be checked")
    endif()

    get_target_property(launcher picket::ctest LOCATION)
    string(CONCAT settings "set(_picket_launcher [==[${launcher}]==])\n"
                           "set(_picket_flags [==[${ARG_FLAGS}]==])\n"
                           "set(_picket_exclude [==[${ARG_EXCLUDE}]==])\n"
                           "include([==[${CMAKE_CURRENT_FUNCTION_LIST_DIR}/picket-wrap-tests.cmake]==])\n")
    set_property(GLOBAL PROPERTY _picket_settings "${settings}")
    cmake_language(DEFER DIRECTORY "${CMAKE_SOURCE_DIR}" CALL _picket_hook_into "${CMAKE_SOURCE_DIR}")
endfunction()

# ctest may be started in any folder, so each gets the hook. It goes first, since other included
# files add tests.
function(_picket_hook_into source)
    get_property(settings GLOBAL PROPERTY _picket_settings)
    get_property(build DIRECTORY "${source}" PROPERTY BINARY_DIR)
    get_property(includes DIRECTORY "${source}" PROPERTY TEST_INCLUDE_FILES)
    get_property(children DIRECTORY "${source}" PROPERTY SUBDIRECTORIES)
    set(hook "${build}/CMakeFiles/picket-tests.cmake")
    file(WRITE "${hook}" "set(_picket_folder [==[${build}]==])\n${settings}")
    set_property(DIRECTORY "${source}" PROPERTY TEST_INCLUDE_FILES "${hook}" ${includes})
    foreach(child IN LISTS children)
        _picket_hook_into("${child}")
    endforeach()
endfunction()
