# The adapters' edges. tests/examples runs real work through them.
if(SQLite_FOUND AND TARGET picket-sqlite)
    picket_add_suite(adapter_sqlite sqlite.c ../unit/fixture.c
                     LIBRARIES picket-sqlite PkgConfig::SQLite)
endif()
if(Lua_FOUND)
    picket_add_suite(adapter_lua lua.c ../unit/fixture.c LIBRARIES picket PkgConfig::Lua)
endif()
