/* Lua's allocator function, on a Picket heap. */
#include <picket/lua.h>

void *picket_lua_alloc(void *heap, void *block, size_t old_size, size_t new_size)
{
    if (new_size == 0) {
        picket_free(heap, block);
        return NULL;
    }
    /* Only a damaged block has to move to shrink, and Lua before 5.4 cannot take a failure then.
     * Without a block, `old_size` is a type tag. */
    void *resized = picket_realloc(heap, block, new_size);
    return resized == NULL && new_size <= old_size ? block : resized;
}
