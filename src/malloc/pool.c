#include "malloc/pool.h"

#include "core/bitmap.h"
#include "core/poison.h"
#include "malloc/findings.h"
#include "platform/system.h"

struct key process_key;
uint64_t live_to_waiting;

/* pool_of relies on the region's descriptor lying in the first unit. */
_Static_assert(PICKET_REGION_MAX_SIZE / 4096 / 8 <= PAGEMAP_UNIT / 2, "the front is small");

void pools_start(uint32_t secret)
{
    process_key = (struct key){secret, pk_cpu_is_tuned()};
    live_to_waiting = header_sealed(process_key, NULL, header_of(STATE_LIVE, 0, 0)).bits ^
                      header_sealed(process_key, NULL, header_of(STATE_WAITING, 0, 0)).bits;
}

static size_t front_size(size_t size)
{
    return round_up(sizeof(struct pool) + size / system_page_size() / 8 + 2 * sizeof(bitset), 64);
}

size_t pool_size_for(granule count)
{
    const size_t heap = sizeof(picket_heap) + 64 + pk_region_size_for(count);
    return round_up(heap + front_size(heap + 2 * PAGEMAP_UNIT), PAGEMAP_UNIT);
}

static void on_fault(const picket_fault *fault, void *pool)
{
    findings_add_from(((const struct pool *)pool)->region, process_key, fault);
}

static bool make_heap(struct pool *pool)
{
    const size_t front = front_size(pool->size);
    uint8_t *buffer = (uint8_t *)pool + front;
    /* A heap's secret is its key less its address. A key of 0 would mean a random one. */
    buffer += process_key.secret + (uint32_t)(uintptr_t)buffer == 0 ? 64 : 0;
    const picket_config config = {.key = process_key.secret + (uint32_t)(uintptr_t)buffer,
                                  .context = pool,
                                  .on_fault = on_fault};
    const size_t size = (size_t)((uint8_t *)pool + pool->size - buffer);
    if (pk_control_init(&pool->heap, buffer, size, &config, true) != PICKET_OK) {
        return false;
    }
    pool->region = pool->heap->regions.to;
    pool->region->absent.bits = (bitset *)(void *)(pool + 1);
    pool->region->absent.page_shift = lowest_bit(system_page_size());
    return true;
}

struct pool *pool_make(struct arena *arena, size_t size)
{
    struct pool *pool = system_map_aligned(size, PAGEMAP_UNIT, 0);
    if (pool == NULL) {
        return NULL;
    }
    pool->arena = arena;
    pool->size = size;
    if (!make_heap(pool) || !pagemap_add(pool, size, pool->region)) {
        system_unmap(pool, size);
        return NULL;
    }
    return pool;
}

void pool_prepare(struct pool *pool, size_t window)
{
    const size_t page = system_page_size();
    const uint8_t *fresh = payload_at(pool->region, pool->region->fresh);
    const size_t reached = round_up((size_t)(fresh - (uint8_t *)pool), page);
    if (reached >= pool->prepared && reached + window <= pool->size) {
        pool->prepared = reached + (window & ~(page - 1));
        system_prepare((uint8_t *)pool + reached, pool->prepared - reached);
    }
}

size_t pool_resident(const struct pool *pool)
{
    const struct region *region = pool->region;
    return (size_t)region->fresh * GRANULE - (region->absent.count << region->absent.page_shift);
}
