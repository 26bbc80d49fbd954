/* What the suites of the process allocator share. */
#ifndef PICKET_TESTS_MALLOC_HELPERS_H
#define PICKET_TESTS_MALLOC_HELPERS_H

#include "child.h"
#include "support/suite.h"

#include <picket/malloc.h>

#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <stdint.h>

/* The library has these whether or not the C library's headers do. */
#ifndef __GLIBC__
void *pvalloc(size_t size);
int malloc_trim(size_t pad);
int mallopt(int parameter, int value);
#define M_MMAP_THRESHOLD (-3)
#endif

#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)

/* One size for each way of serving a block: small, medium and large. */
static const size_t each_kind[] = {40, 5000, 300000};

/* Hides a value from the compiler, which would refuse or remove what it knows to be wrong. */
static inline void *opaque(void *pointer)
{
    void *volatile hidden = pointer;
    return hidden;
}

static inline size_t opaque_size(size_t size)
{
    volatile size_t hidden = size;
    return hidden;
}

static inline void poke(void *block, ptrdiff_t offset)
{
    ((volatile char *)opaque(block))[offset] = 'x';
}

static inline bool is_filled(const void *block, size_t size, unsigned char byte)
{
    const unsigned char *bytes = block;
    return size == 0 || (bytes[0] == byte && memcmp(bytes, bytes + 1, size - 1) == 0);
}

static inline picket_usage usage_now(void)
{
    picket_usage usage;
    REQUIRE(picket_process_stats(&usage));
    return usage;
}

#define ASSERT_SOUND()                                                                             \
    do {                                                                                           \
        picket_fault unexpected;                                                                   \
        const bool sound = picket_process_verify(&unexpected);                                     \
        ck_assert_msg(sound, "%s", picket_fault_name(unexpected.kind));                            \
    } while (0)

static struct outcome outcome __attribute__((unused));

#define ASSERT_SILENT(function, argument)                                                          \
    do {                                                                                           \
        run_in_child(function, argument, &outcome);                                                \
        ck_assert_str_eq(outcome.errors, "");                                                      \
        ck_assert_int_eq(outcome.status, 0);                                                       \
    } while (0)

#define ASSERT_STOPS(function, argument, fault)                                                    \
    do {                                                                                           \
        run_in_child(function, argument, &outcome);                                                \
        ck_assert_msg(reported(&outcome, fault), "no %s: %.900s", fault, outcome.errors);          \
        ck_assert_int_eq(outcome.signal, SIGABRT);                                                 \
    } while (0)

#define ASSERT_SAID(words)                                                                         \
    ck_assert_msg(strstr(outcome.errors, words) != NULL, "no '%s' in: %.900s", words,              \
                  outcome.errors)

static inline size_t times_said(const char *words)
{
    size_t count = 0;
    for (const char *next = outcome.errors; (next = strstr(next, words)) != NULL; next++) {
        count++;
    }
    return count;
}

static inline void run_in_thread(void *(*function)(void *), void *argument)
{
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, function, argument) == 0);
    REQUIRE(pthread_join(thread, NULL) == 0);
}

#endif
