/* What the core needs to know about its compiler, its target and the build's options. */
#pragma once

#include "core/atomics.h"

#include <picket/picket.h>

#include <string.h>

_Static_assert(PICKET_GRANULE == 8 || PICKET_GRANULE == 16, "the granule is 8 or 16 bytes");

#define GRANULE     ((size_t)PICKET_GRANULE)
#define HEADER_SIZE ((size_t)PICKET_HEADER_SIZE)

/* Whether to spend code on speed. Microcontrollers get the short loops instead. */
#if defined(__GNUC__) && !defined(__OPTIMIZE_SIZE__) && !defined(PICKET_COMPACT) &&                \
    UINTPTR_MAX > 0xFFFFFFFF
#define CORE_WIDE 1
#else
#define CORE_WIDE 0
#endif

/* HOT: a step of malloc or free, inlined into them. STEP: the same, but on a small target it stays
 * a function, so that it has one copy and its locals soon leave the stack. APART: kept out of them,
 * so that they stay small. COLD: runs only after something went wrong. PICKET_SELDOM_INLINE is for
 * sanitizer builds, which are slow to compile so many copies. */
#if CORE_WIDE
#ifdef PICKET_SELDOM_INLINE
#define HOT static inline
#else
#define HOT static inline __attribute__((always_inline))
#endif
#define STEP        HOT
#define APART       __attribute__((noinline))
#define COLD        __attribute__((cold, noinline))
#define LIKELY(x)   __builtin_expect(!!(x), 1)
#define UNLIKELY(x) __builtin_expect(!!(x), 0)
#else
#define HOT static inline
#define APART
#define COLD
#define LIKELY(x)   (x)
#define UNLIKELY(x) (x)
#ifdef __GNUC__
#define STEP static __attribute__((noinline, unused))
#else
#define STEP HOT
#endif
#endif

/* The caller's buffer has whatever type the caller gave it, and held the caller's objects. */
#ifdef __GNUC__
#define MAY_ALIAS __attribute__((may_alias))
#else
#define MAY_ALIAS
#endif
typedef uint64_t MAY_ALIAS raw64;
typedef uintptr_t MAY_ALIAS raw_word;

/* PICKET_HOSTED builds the core for host.h, whose user reads headers and bitmap words without the
 * heap's lock. */
#ifdef PICKET_HOSTED
#define CORE_HOSTED                1
#define SHARED_LOAD(place)         ATOMIC_LOAD(place, RELAXED)
#define SHARED_STORE(place, value) ATOMIC_STORE(place, value, RELAXED)
#else
#define CORE_HOSTED                0
#define SHARED_LOAD(place)         (*(place))
#define SHARED_STORE(place, value) (*(place) = (value))
#endif

/* `alignment` is a power of two. */
HOT uintptr_t round_up(uintptr_t value, uintptr_t alignment)
{
    return (value + alignment - 1) & ~(alignment - 1);
}

HOT uint8_t *align_up(uint8_t *address, size_t alignment)
{
    return address + (round_up((uintptr_t)address, alignment) - (uintptr_t)address);
}
