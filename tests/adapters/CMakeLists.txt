# The adapters' edges. tests/examples runs real work through them.
if(SQLite_FOUND AND TARGET picket-sqlite)
    picket_add_suite(adapter_sqlite sqlite.c ../unit/fixture.c
                     LIBRARIES picket-sqlite PkgConfig::SQLite)
endif()
if(Lua_FOUND)
    picket_add_suite(adapter_lua lua.c ../unit/fixture.c LIBRARIES picket PkgConfig::Lua)
endif()

picket_add_suite(adapter_classic_lines classic_lines.c LIBRARIES picket-classic)

find_package(Threads)
if(Threads_FOUND)
    picket_add_suite(adapter_classic classic.c LIBRARIES picket-classic Threads::Threads
                     DEFINES HEAP_SIZE=${PICKET_CLASSIC_HEAP_SIZE}
                             $<$<BOOL:${PICKET_ASAN}>:PICKET_ASAN>
                     LABELS threads)
endif()
