/* Makes many heaps, damages most of them, and calls scenes_are_set, where gdb stops. Then it prints
 * what Picket's own verifier, walk and search say of each, for extension.py to compare. */
#include "churn.h"
#include "core/control.h"

#include <picket/picket.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifndef SCENES
#define SCENES 240
#endif
#define SLOTS 24

static uint8_t memory[SCENES * 4500];
static size_t memory_used;

static struct scene {
    picket_heap *heap;
    uint8_t *buffer;
    size_t size, first_size; /* what follows the first buffer is a second region */
    uint8_t *blocks[SLOTS];  /* live or freed */
    size_t sizes[SLOTS];
    bool is_live[SLOTS];
    size_t last_freed; /* an offset in the buffer */
} scenes[SCENES];

static void ignore(const picket_fault *fault, void *context)
{
    (void)fault, (void)context;
}

static picket_owner any_owner(void *context)
{
    (void)context;
    return random_below(4) * 0x3000011U;
}

static void make_heap(struct scene *scene, bool is_large)
{
    picket_config config = {.key = 1 + random_below(1U << 24), .on_fault = ignore};
    config.current_owner = random_below(2) == 0 ? any_owner : NULL;
    config.quarantine_slots = random_below(3) != 0 ? 1 + random_below(8) : 0;
    config.poison_limit = !IS_COMPACT && random_below(4) == 0 ? 1 + random_below(40) : 0;
    scene->buffer = memory + memory_used;
    scene->size = scene->first_size = is_large ? 40000 : PICKET_HEAP_MIN_SIZE + random_below(2000);
    if (memory_used + scene->size + 2 * PICKET_REGION_MIN_SIZE > sizeof memory ||
        picket_heap_init(&scene->heap, scene->buffer, scene->size, &config) != PICKET_OK) {
        abort();
    }
    if (random_below(3) == 0) {
        const size_t added = PICKET_REGION_MIN_SIZE + random_below(40);
        (void)picket_heap_add_region(scene->heap, scene->buffer + scene->size, added);
        scene->size += added;
    }
    memory_used += scene->size;
}

static void use_heap(struct scene *scene)
{
    for (uint32_t calls = 20 + random_below(80); calls > 0; calls--) {
        const uint32_t slot = random_below(SLOTS);
        if (scene->is_live[slot]) {
            picket_free(scene->heap, scene->blocks[slot]);
            scene->is_live[slot] = false;
            scene->last_freed = (size_t)(scene->blocks[slot] - scene->buffer);
            continue;
        }
        const size_t size = random_below(1 + random_below((uint32_t)scene->size / 5));
        uint8_t *block = picket_calloc(scene->heap, 1, size);
        if (block != NULL) {
            scene->blocks[slot] = block;
            scene->sizes[slot] = size;
            scene->is_live[slot] = true;
        }
    }
}

/* Anywhere in the buffers, and mostly in the bookkeeping or at a block's edge. */
static uint8_t *any_place(const struct scene *scene)
{
    const uint32_t slot = random_below(SLOTS);
    const size_t block =
        scene->blocks[slot] != NULL ? (size_t)(scene->blocks[slot] - scene->buffer) : 8;
    const size_t bookkeeping = 70 * sizeof(void *) + scene->first_size / 40;
    const size_t places[] = {
        random_below((uint32_t)scene->size),
        random_below((uint32_t)bookkeeping),
        random_below((uint32_t)bookkeeping),
        sizeof(picket_heap) + random_below(3 * sizeof(struct quarantine_slot)),
        offsetof(picket_heap, quarantine) +
            random_below(sizeof(picket_heap) - offsetof(picket_heap, quarantine)),
        scene->last_freed + random_below(24),
        scene->first_size + random_below(30 * sizeof(void *)),
        block + random_below(12) - 8,
        block + scene->sizes[slot],
        block + scene->sizes[slot] + random_below(20),
    };
    return scene->buffer + places[random_below(sizeof places / sizeof *places)] % scene->size;
}

static void damage(const struct scene *scene)
{
    uint8_t *place = any_place(scene);
    const size_t room = (size_t)(scene->buffer + scene->size - place);
    const size_t length = 1 + random_below(24);
    if (random_below(3) != 0) {
        *place ^= (uint8_t)(1U << random_below(8));
    } else {
        memset(place, random_below(2) != 0 ? (int)random_below(256) : 0,
               length < room ? length : room);
    }
}

/* The heap meets this damage, and the full build retires the block. */
static void overflow_and_free(struct scene *scene)
{
    const uint32_t slot = random_below(SLOTS);
    if (scene->is_live[slot]) {
        scene->blocks[slot][scene->sizes[slot]] = 0;
        picket_free(scene->heap, scene->blocks[slot]);
    }
}

static const char *const states[] = {"free", "live", "quarantined", "retired", "damaged"};

static bool print_block(const picket_block *block, void *label)
{
    printf("%s %#lx %lu %lu %s %#lx\n", (const char *)label, (unsigned long)block->address,
           (unsigned long)block->size, (unsigned long)block->extent, states[block->state],
           (unsigned long)block->owner);
    return true;
}

static void print_scene(const struct scene *scene)
{
    char report[PICKET_REPORT_MAX] = "sound\n";
    picket_fault fault;
    picket_block found;
    if (!picket_heap_verify(scene->heap, &fault)) {
        picket_fault_format(&fault, report, sizeof report);
    }
    printf("scene %#lx %#lx\n%s", (unsigned long)scene->heap, (unsigned long)scene->buffer, report);
    (void)picket_heap_walk(scene->heap, print_block, "walk", NULL);
    const uint8_t *place = any_place(scene);
    printf("place %#lx\n", (unsigned long)place);
    if (picket_heap_find(scene->heap, place, &found)) {
        (void)print_block(&found, "found");
    }
}

void scenes_are_set(void);

__attribute__((noinline)) void scenes_are_set(void)
{
    __asm__ volatile("" ::: "memory");
}

int main(void)
{
    for (size_t i = 0; i < SCENES; i++) {
        make_heap(&scenes[i], i % 20 == 9);
        use_heap(&scenes[i]);
        if (i % 7 == 6) {
            overflow_and_free(&scenes[i]);
        }
        for (size_t count = (i % 8 != 0) + (i % 8 == 7); count > 0; count--) {
            damage(&scenes[i]);
        }
    }
    scenes_are_set();
    for (size_t i = 0; i < SCENES; i++) {
        print_scene(&scenes[i]);
    }
    return 0;
}
