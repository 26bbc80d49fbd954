/* A bump allocator over chunks of Picket's own memory. */
#include "malloc/large/metadata.h"

#include "malloc/base/options.h"
#include "platform/linux/own_memory.h"

#define CHUNK_SIZE (128 * KIB)

struct lock large_table_lock;

void *metadata_allocate(size_t size)
{
    static uint8_t *chunk;
    static size_t left;
    LARGE_ASSERT_LOCKED();
    if (left < size) {
        large_unlock();
        uint8_t *fresh = own_memory_map(CHUNK_SIZE);
        large_lock();
        if (fresh == NULL) {
            return NULL;
        }
        chunk = fresh;
        left = CHUNK_SIZE;
    }
    left -= size;
    return chunk + left;
}
