/* What the core needs to know about its compiler, its target and the build's options. */
#pragma once

#include "core/atomics.h"

#include <picket/picket.h>

#include <string.h>

_Static_assert(PICKET_GRANULE == 8 || PICKET_GRANULE == 16, "the granule is 8 or 16 bytes");

#define GRANULE     ((size_t)PICKET_GRANULE)
#define HEADER_SIZE ((size_t)PICKET_HEADER_SIZE)

/* How much code to spend on speed: none, a little if CORE_FAST, and on a 64-bit host, which is
 * CORE_WIDE too, all that helps. */
#ifdef PICKET_COMPACT
#define CORE_FAST 0
#else
#define CORE_FAST 1
#endif

#if defined(__GNUC__) && !defined(__OPTIMIZE_SIZE__) && CORE_FAST && UINTPTR_MAX > 0xFFFFFFFF
#define CORE_WIDE 1
#else
#define CORE_WIDE 0
#endif

/* The steps of malloc and free are all inlined in a wide build. On a small target, the compiler
 * decides for a HOT one. A BRIEF one gains enough to be inlined, unless the build is
 * compact. A STEP stays a function, so that it has one copy and its locals soon leave the stack.
 * PICKET_SELDOM_INLINE is for sanitizer builds, which are slow to compile so many copies. */
#if defined(__GNUC__) && CORE_FAST && !defined(PICKET_SELDOM_INLINE)
#define BRIEF static inline __attribute__((always_inline))
#else
#define BRIEF static inline
#endif

#if CORE_WIDE
#define HOT  BRIEF
#define STEP BRIEF
#elif defined(__GNUC__)
#define HOT  static inline
#define STEP static __attribute__((noinline, unused))
#else
#define HOT  static inline
#define STEP static inline
#endif

/* APART is kept out of malloc and free, so that they stay small. COLD runs only after something
 * went wrong. */
#if CORE_WIDE
#define APART       __attribute__((noinline))
#define COLD        __attribute__((cold, noinline))
#define LIKELY(x)   __builtin_expect(!!(x), 1)
#define UNLIKELY(x) __builtin_expect(!!(x), 0)
#else
#define APART
#define COLD
#define LIKELY(x)   (x)
#define UNLIKELY(x) (x)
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
