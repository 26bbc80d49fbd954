# The C in docs/heap.md is cut out of the page, compiled and run.
if(NOT SQLite_FOUND OR NOT Lua_FOUND OR NOT TARGET picket-sqlite OR NOT TARGET test_main)
    return()
endif()
find_package(Threads REQUIRED)

set(page ${Picket_SOURCE_DIR}/docs/heap.md)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${page})
file(READ ${page} text)
set(code "")
while(text MATCHES "\n```c\n([^`]*)```(.*)")
    string(APPEND code "${CMAKE_MATCH_1}\n")
    set(text "${CMAKE_MATCH_2}")
endwhile()
file(CONFIGURE OUTPUT heap_md.inc CONTENT "@code@" @ONLY)

# A piece that no test uses is an unused function or constant, and so a warning.
picket_add_suite(manual heap.c
                 LIBRARIES picket-sqlite PkgConfig::SQLite PkgConfig::Lua Threads::Threads)
target_include_directories(test_manual PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
