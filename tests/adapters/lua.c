#include "unit/fixture.h"

#include <picket/lua.h>

#include <lauxlib.h>
#include <lualib.h>

TEST(size_zero_never_allocates)
{
    start();
    ck_assert_ptr_eq(picket_lua_alloc(heap, NULL, LUA_TTABLE, 0), NULL);
    ck_assert_ptr_eq(picket_lua_alloc(heap, take(10), 10, 0), NULL);
    EXPECT_LAYOUT("F");
}

TEST(a_shrink_never_fails)
{
    start();
    uint8_t *block = take(101);
    take_the_rest();
    block[101] = 0;
    ck_assert_ptr_eq(picket_lua_alloc(heap, block, 101, 50), block);
    ck_assert_int_eq(take_fault().kind, PICKET_FAULT_OVERFLOW);
    ck_assert_ptr_eq(picket_lua_alloc(heap, block, 50, 200), NULL);
    ck_assert_ptr_eq(picket_lua_alloc(heap, NULL, LUA_TTABLE, 1), NULL);
}

TEST(a_full_heap_is_an_error_that_lua_survives)
{
    start();
    lua_State *lua = lua_newstate(picket_lua_alloc, heap);
    luaL_openlibs(lua);
    ck_assert_int_eq(luaL_loadstring(lua, "local t = {} for i = 1, 1e9 do t[i] = {i} end"), LUA_OK);
    ck_assert_int_eq(lua_pcall(lua, 0, 0, 0), LUA_ERRMEM);
    ck_assert(!luaL_dostring(lua, "return #string.rep('x', 5000)"));
    ck_assert_int_eq(lua_tointeger(lua, -1), 5000);
    lua_close(lua);
    EXPECT_LAYOUT("F");
}
