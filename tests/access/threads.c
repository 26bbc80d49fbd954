/* What only a host can show: threads that share a heap, and a heap that cannot be written. */
#include "fixture.h"

#include <pthread.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static void lock(void *context)
{
    (void)context;
    pthread_mutex_lock(&mutex);
}

static void unlock(void *context)
{
    (void)context;
    pthread_mutex_unlock(&mutex);
}

static void *use_own_blocks(void *unused)
{
    for (size_t round = 0; round < 5000; round++) {
        const size_t size = 1 + round * 37 % 200;
        uint8_t *block = picket_malloc(heap, size);
        REQUIRE(block != NULL);
        memset(block, 1, size);
        for (size_t at = 0; at < size; at += 3) {
            (void)store(block + at);
        }
        picket_free(heap, block);
    }
    return unused;
}

TEST(threads_that_share_a_heap_get_no_false_alarm)
{
    pthread_t threads[4];
    start(MEMORY_SIZE, (picket_config){.lock = lock, .unlock = unlock});
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        ck_assert_int_eq(pthread_create(&threads[i], NULL, use_own_blocks, NULL), 0);
    }
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        ck_assert_int_eq(pthread_join(threads[i], NULL), 0);
    }
    ck_assert_uint_eq(faults, 0);
    ck_assert_uint_eq(load(memory), 1);
}

TEST(a_heap_that_is_read_only_can_be_checked)
{
    const picket_config config = {.on_fault = count_fault};
    const size_t size = (size_t)sysconf(_SC_PAGESIZE);
    void *page = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    ck_assert_int_eq(picket_heap_init(&heap, page, size, &config), PICKET_OK);
    const uint8_t *block = picket_malloc(heap, 3);
    ck_assert_int_eq(mprotect(page, size, PROT_READ), 0);
    ck_assert_uint_eq(load(block + 2), 0);
    ck_assert_uint_eq(load(block + 3), 1);
}
