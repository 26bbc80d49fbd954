picket_add_core(picket DEFINES $<$<BOOL:${PICKET_ASAN}>:PICKET_ASAN>
                               $<$<BOOL:${PICKET_VALGRIND}>:PICKET_VALGRIND>
                       OPTIONS $<$<BOOL:${PICKET_ASAN}>:-fsanitize=address>)
if(PICKET_ASAN)
    target_link_options(picket INTERFACE -fsanitize=address)
endif()
target_sources(picket PRIVATE adapters/lua.c)
picket_install(picket picket)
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

if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
    add_subdirectory(debug EXCLUDE_FROM_ALL)
    add_subdirectory(malloc)
endif()

# A project that takes Picket in as a subproject builds the command only if it asks for it.
if(CMAKE_SYSTEM_NAME STREQUAL "Linux" AND PROJECT_IS_TOP_LEVEL)
    add_subdirectory(cli)
elseif(CMAKE_SYSTEM_NAME STREQUAL "Linux")
    add_subdirectory(cli EXCLUDE_FROM_ALL)
endif()
