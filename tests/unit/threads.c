/* One heap, shared by real threads through the lock hooks. */
#include "fixture.h"

#include <pthread.h>
#include <stdatomic.h>

#define WORKERS     4
#define REGION_SIZE (16 * KIB)

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static _Atomic(uint8_t *) mailboxes[128];
static atomic_size_t regions_used;
static atomic_int working, errors;

static void lock(void *context)
{
    pthread_mutex_lock(context);
}

static void unlock(void *context)
{
    pthread_mutex_unlock(context);
}

static bool grow(picket_heap *short_heap, size_t region_size, void *context)
{
    (void)context;
    const size_t index = regions_used++;
    return region_size <= REGION_SIZE && index < ARENA_SIZE / REGION_SIZE &&
           picket_heap_add_region(short_heap, arena + index * REGION_SIZE, REGION_SIZE) ==
               PICKET_OK;
}

/* Blocks pass through the mailboxes, so most are resized and freed by another thread. */
static void *work(void *seed)
{
    uint32_t state = (uint32_t)(uintptr_t)seed;
    for (int step = 0; step < 4000; step++) {
        state = state * 1664525U + 1013904223U;
        const size_t size = 1 + (state >> 8) % 600;
        uint8_t *block =
            step % 8 == 0 ? picket_aligned_alloc(heap, 64, size) : picket_calloc(heap, 1, size);
        if (block == NULL) {
            errors++;
            break;
        }
        fill(block, size);
        block = atomic_exchange(&mailboxes[(state >> 20) % COUNT_OF(mailboxes)], block);
        const size_t received = picket_usable_size(heap, block);
        block = picket_realloc(heap, block, received + size);
        errors += block == NULL || !is_filled(block, received);
        picket_free(heap, block);
    }
    working--;
    return NULL;
}

TEST_ROUNDS(threads_share_a_growing_heap_while_it_is_verified, 2)
{
    pthread_t workers[WORKERS];
    start_in(arena, REGION_SIZE,
             (picket_config){.context = &mutex,
                             .lock = lock,
                             .unlock = unlock,
                             .out_of_memory = grow,
                             .quarantine_slots = 16 * (size_t)round});
    regions_used = 1;
    working = WORKERS;
    for (uintptr_t i = 0; i < WORKERS; i++) {
        ck_assert_int_eq(pthread_create(&workers[i], NULL, work, (void *)i), 0);
    }
    picket_verify_cursor cursor = {0};
    while (working != 0) {
        picket_stats figures;
        errors += picket_heap_verify_step(heap, &cursor, KIB, NULL) == PICKET_VERIFY_FAULT;
        errors += !picket_heap_stats(heap, &figures, NULL);
        sched_yield();
    }
    for (size_t i = 0; i < WORKERS; i++) {
        pthread_join(workers[i], NULL);
    }
    for (size_t i = 0; i < COUNT_OF(mailboxes); i++) {
        picket_free(heap, atomic_exchange(&mailboxes[i], NULL));
    }
    ck_assert_int_eq(errors, 0);
    ck_assert(is_sound() && stats().used_blocks == 0 && stats().regions > 1);
}
