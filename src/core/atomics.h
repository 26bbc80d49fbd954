/* Every atomic access in the libraries, those inside locks included, is one of these. So a test
 * build has one place at which to switch threads. `order` is RELAXED, ACQUIRE, RELEASE or SEQ_CST.
 */
#pragma once

#define ATOMIC_LOAD(place, order)            __atomic_load_n(place, __ATOMIC_##order)
#define ATOMIC_STORE(place, value, order)    __atomic_store_n(place, value, __ATOMIC_##order)
#define ATOMIC_EXCHANGE(place, value, order) __atomic_exchange_n(place, value, __ATOMIC_##order)

/* These two return the old value. */
#define ATOMIC_ADD(place, value) __atomic_fetch_add(place, value, __ATOMIC_SEQ_CST)
#define ATOMIC_OR(place, value)  __atomic_fetch_or(place, value, __ATOMIC_SEQ_CST)

/* Compare and swap. On failure, `*expected` gets the value that was there. */
#define ATOMIC_CAS(place, expected, value, order)                                                  \
    __atomic_compare_exchange_n(place, expected, value, false, __ATOMIC_##order, __ATOMIC_RELAXED)

/* Orders this thread's accesses as its own signal handlers see them. */
#define SIGNAL_FENCE() __atomic_signal_fence(__ATOMIC_SEQ_CST)
