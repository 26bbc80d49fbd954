#include "fixture.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

_Alignas(4096) uint8_t arena[ARENA_SIZE];
picket_heap *heap;
picket_owner caller;

static picket_fault last_fault;
static size_t fault_count;
static uint32_t random_state;

static void record_fault(const picket_fault *fault, void *context)
{
    (void)context;
    last_fault = *fault;
    fault_count++;
}

picket_config test_config(picket_config config)
{
    const char *path = getenv("TEST_PATH");
    config.portable = config.portable || (path != NULL && strcmp(path, "portable") == 0);
    config.key = config.key != 0 ? config.key : TEST_KEY;
    config.on_fault = config.on_fault != NULL ? config.on_fault : record_fault;
    return config;
}

void start_in(void *memory, size_t size, picket_config config)
{
    config = test_config(config);
    caller = 0;
    fault_count = 0;
    random_state = 1;
    REQUIRE(picket_heap_init(&heap, memory, size, &config) == PICKET_OK);
}

void start_with(picket_config config)
{
    memset(arena, 0x5A, HEAP_SIZE);
    start_in(arena, HEAP_SIZE, config);
}

void start(void)
{
    start_with((picket_config){0});
}

picket_owner name_caller(void *context)
{
    (void)context;
    return caller;
}

size_t units(size_t granules)
{
    return granules * PICKET_GRANULE - PICKET_HEADER_SIZE;
}

uint8_t *take(size_t size)
{
    uint8_t *block = picket_malloc(heap, size);
    REQUIRE(block != NULL);
    fill(block, size);
    return block;
}

void take_the_rest(void)
{
    while (stats().counters.available != 0) {
        take(stats().largest_request);
    }
}

void fill(uint8_t *block, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        block[i] = (uint8_t)(i % 127);
    }
}

bool is_filled(const uint8_t *block, size_t size)
{
    size_t i = 0;
    while (i < size && block[i] == i % 127) {
        i++;
    }
    return i == size;
}

bool is_all(const uint8_t *bytes, size_t size, uint8_t value)
{
    return size == 0 || (bytes[0] == value && memcmp(bytes, bytes + 1, size - 1) == 0);
}

size_t random_below(size_t limit)
{
    random_state = random_state * 1664525U + 1013904223U;
    return (size_t)((uint64_t)random_state * limit >> 32);
}

void churn(uint8_t **slots, size_t count, size_t largest)
{
    uint8_t **slot = &slots[random_below(count)];
    const size_t old_size = picket_usable_size(heap, *slot);
    const size_t size = 1 + random_below(1 + random_below(largest));
    REQUIRE(is_filled(*slot, old_size));
    if (*slot != NULL && random_below(3) != 0) {
        picket_free(heap, *slot);
        *slot = NULL;
        return;
    }
    uint8_t *block = picket_realloc(heap, *slot, size);
    if (block != NULL) {
        REQUIRE(is_filled(block, old_size < size ? old_size : size));
        fill(block, size);
        *slot = block;
    }
}

uint8_t *map_pages(size_t size)
{
    void *pages = mmap(NULL, size, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    REQUIRE(pages != MAP_FAILED);
    return pages;
}

struct description {
    char text[512];
    size_t length;
    size_t final_hole_end; /* of its letter, or 0 */
};

static bool describe(const picket_block *block, void *context)
{
    struct description *description = context;
    const size_t room = sizeof description->text - description->length;
    description->final_hole_end = block->state == PICKET_BLOCK_FREE ? description->length + 2 : 0;
    description->length +=
        (size_t)snprintf(description->text + description->length, room, " %c%zu",
                         "FLQRD"[block->state], block -> extent / PICKET_GRANULE);
    REQUIRE(description->length < sizeof description->text);
    return true;
}

const char *layout(void)
{
    static struct description description;
    memset(&description, 0, sizeof description);
    (void)picket_heap_walk(heap, describe, &description, NULL);
    if (description.final_hole_end != 0) {
        description.text[description.final_hole_end] = '\0';
    }
    return description.text + 1;
}

picket_stats stats(void)
{
    picket_stats result;
    REQUIRE(picket_heap_stats(heap, &result, NULL));
    return result;
}

size_t take_fault_count(void)
{
    const size_t count = fault_count;
    fault_count = 0;
    return count;
}

picket_fault take_fault(void)
{
    const size_t count = take_fault_count();
    if (count != 1) {
        ck_abort_msg("%zu faults were reported, not 1", count);
    }
    return last_fault;
}

picket_fault finding(void)
{
    picket_fault fault;
    REQUIRE(!picket_heap_verify(heap, &fault));
    return fault;
}

bool is_sound(void)
{
    picket_fault fault = last_fault;
    if (fault_count != 0 || !picket_heap_verify(heap, &fault)) {
        char report[PICKET_REPORT_MAX];
        picket_fault_format(&fault, report, sizeof report);
        fputs(report, stderr);
        return false;
    }
    const picket_stats now = stats();
    return now.requested + now.overhead + now.quarantined + now.retired + now.free ==
               now.capacity &&
           now.counters.available == now.free + now.quarantined;
}
