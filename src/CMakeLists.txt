picket_add_core(picket DEFINES $<$<BOOL:${PICKET_ASAN}>:PICKET_ASAN>
                               $<$<BOOL:${PICKET_VALGRIND}>:PICKET_VALGRIND>
                       OPTIONS $<$<BOOL:${PICKET_ASAN}>:-fsanitize=address>)
if(PICKET_ASAN)
    target_link_options(picket INTERFACE -fsanitize=address)
endif()
target_sources(picket PRIVATE adapters/lua.c)
picket_install(picket picket)

# The core without annotations, for whatever makes mistakes on purpose.
if(PICKET_ASAN OR PICKET_VALGRIND)
    picket_add_core(picket-plain)
    set_target_properties(picket-plain PROPERTIES EXCLUDE_FROM_ALL ON)
    if(TARGET picket-plain_tuned)
        set_target_properties(picket-plain_tuned PROPERTIES EXCLUDE_FROM_ALL ON)
    endif()
else()
    add_library(picket-plain ALIAS picket)
endif()

# The same checks in less code; see docs/embedded.md.
picket_add_core(picket-compact COMPACT)
target_sources(picket-compact PRIVATE adapters/lua.c)
picket_install(picket-compact compact)
if(NOT PROJECT_IS_TOP_LEVEL AND NOT PICKET_INSTALL)
    set_target_properties(picket-compact PROPERTIES EXCLUDE_FROM_ALL ON)
endif()

add_subdirectory(adapters/classic)

# The adapter needs only SQLite's header, so it suits a program that compiles SQLite itself.
picket_optional(SQLiteHeader HEADER sqlite3.h PACKAGE libsqlite3-dev FOR "the SQLite adapter")
if(SQLiteHeader_FOUND)
    add_library(picket-sqlite STATIC adapters/sqlite.c)
    picket_target(picket-sqlite STRICT)
    target_include_directories(picket-sqlite SYSTEM PRIVATE ${SQLiteHeader_INCLUDE_DIR})
    target_link_libraries(picket-sqlite PUBLIC picket)
    set_target_properties(picket-sqlite PROPERTIES POSITION_INDEPENDENT_CODE ON)
    picket_install(picket-sqlite sqlite)
endif()

# A project that takes Picket in as a subproject builds these only if it asks for them.
set(on_demand "")
if(NOT PROJECT_IS_TOP_LEVEL AND NOT PICKET_INSTALL)
    set(on_demand EXCLUDE_FROM_ALL)
endif()
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
    add_subdirectory(malloc ${on_demand})
    if(TARGET picket-malloc)
        add_subdirectory(intercept ${on_demand})
    endif()
    add_subdirectory(cli ${on_demand})
    add_subdirectory(cli/ctest ${on_demand})
endif()
foreach(library picket-malloc picket-intercept)
    if(TARGET ${library})
        add_dependencies(picket_command ${library})
    endif()
endforeach()
