/* Runs the Lua script on standard input, with all of Lua's memory on a Picket heap. */
#include "farewell.h"

#include <picket/lua.h>

#include <lauxlib.h>
#include <lualib.h>

int main(void)
{
    static unsigned char memory[32 << 20];
    picket_heap *heap = NULL;
    if (picket_heap_init(&heap, memory, sizeof memory, NULL) != PICKET_OK) {
        return 1;
    }

    lua_State *lua = lua_newstate(picket_lua_alloc, heap);
    luaL_openlibs(lua);
    const bool failed = luaL_dofile(lua, NULL);
    if (failed) {
        fprintf(stderr, "%s\n", luaL_tolstring(lua, -1, NULL));
    }
    lua_close(lua);
    return is_sound_and_empty(heap) && !failed ? 0 : 1;
}
