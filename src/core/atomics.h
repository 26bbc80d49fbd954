/* Every atomic access in the libraries, those inside locks included, is one of these. So a test
 * build has one place at which to switch threads. `order` is RELAXED, ACQUIRE, RELEASE or SEQ_CST.
 */
#pragma once

/* Test builds define PICKET_SWITCH_POINTS, and call this before each access. They call it after a
 * write too, since other threads and signal handlers can then see the write, but not what follows.
 */
#ifdef PICKET_SWITCH_POINTS
void switch_point(_Bool is_write);

static inline void switch_after_write(const char *unused)
{
    (void)unused;
    switch_point(1);
}

#define READING(access) (switch_point(0), access)
#define WRITING(access)                                                                            \
    __extension__({                                                                                \
        __attribute__((cleanup(switch_after_write), unused)) const char writing = 0;               \
        switch_point(1);                                                                           \
        access;                                                                                    \
    })
#else
#define READING(access) access
#define WRITING(access) access
#endif

#define ATOMIC_LOAD(place, order)         READING(__atomic_load_n(place, __ATOMIC_##order))
#define ATOMIC_STORE(place, value, order) WRITING(__atomic_store_n(place, value, __ATOMIC_##order))
#define ATOMIC_EXCHANGE(place, value, order)                                                       \
    WRITING(__atomic_exchange_n(place, value, __ATOMIC_##order))

/* These two return the old value. */
#define ATOMIC_ADD(place, value) WRITING(__atomic_fetch_add(place, value, __ATOMIC_SEQ_CST))
#define ATOMIC_OR(place, value)  WRITING(__atomic_fetch_or(place, value, __ATOMIC_SEQ_CST))

/* Compare and swap. On failure, `*expected` gets the value that was there. */
#define ATOMIC_CAS(place, expected, value, order)                                                  \
    WRITING(__atomic_compare_exchange_n(place, expected, value, false, __ATOMIC_##order,           \
                                        __ATOMIC_RELAXED))

/* Orders this thread's accesses as its own signal handlers see them. */
#define SIGNAL_FENCE() __atomic_signal_fence(__ATOMIC_SEQ_CST)
