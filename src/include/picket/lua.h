/* Lua 5.1 to 5.4 on a Picket heap. Part of libpicket.a; it needs no header of Lua's.
 *
 *     lua_State *lua = lua_newstate(picket_lua_alloc, heap); */
#ifndef PICKET_LUA_H
#define PICKET_LUA_H

#include <picket/picket.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A lua_Alloc whose user data is a picket_heap. A shrink never fails. */
void *picket_lua_alloc(void *heap, void *block, size_t old_size, size_t new_size);

#ifdef __cplusplus
}
#endif

#endif
