# Somebody else's project. It takes Picket from PICKET_URL if that is set, or else from a package.
cmake_minimum_required(VERSION 3.21)
project(User LANGUAGES C CXX)
enable_testing()

function(describe_settings result)
    get_directory_property(options COMPILE_OPTIONS)
    get_directory_property(definitions COMPILE_DEFINITIONS)
    set(${result} "${CMAKE_C_FLAGS}|${CMAKE_BUILD_TYPE}|${CMAKE_C_STANDARD}|${options}"
                  "${definitions}|${CMAKE_RUNTIME_OUTPUT_DIRECTORY}" PARENT_SCOPE)
endfunction()

describe_settings(before)
if(PICKET_URL)
    include(FetchContent)
    FetchContent_Declare(picket GIT_REPOSITORY ${PICKET_URL} GIT_TAG main)
    FetchContent_MakeAvailable(picket)
else()
    find_package(picket 0.1 REQUIRED)
endif()
describe_settings(after)
if(NOT before STREQUAL after)
    message(FATAL_ERROR "Picket changed our settings from '${before}' to '${after}'")
endif()

add_executable(in_c in_c.c)
add_executable(in_cxx in_cxx.cpp)
target_link_libraries(in_c PRIVATE picket::picket)
target_link_libraries(in_cxx PRIVATE picket::picket)

add_executable(checked_access checked_access.cpp)
target_link_libraries(checked_access PRIVATE picket::picket picket::access)

add_executable(classic classic.c)
target_link_libraries(classic PRIVATE picket::classic)

add_executable(fuzzed fuzzed.c)
target_link_libraries(fuzzed PRIVATE picket::fuzz picket::classic)

add_executable(linked_mistake mistake.c)
target_link_libraries(linked_mistake PRIVATE picket::malloc)

add_executable(plain_mistake mistake.c)
add_custom_target(checked COMMAND picket::command run -- $<TARGET_FILE:plain_mistake>
                          DEPENDS plain_mistake)
