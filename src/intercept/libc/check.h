/* Checking the memory that a call of libc will touch. The way to "yes" takes no lock, so it works
 * in a signal handler and beside other threads' frees. After a "no" the call still goes on, if the
 * report has not ended the process. */
#pragma once

#include "core/minmax.h"
#include "intercept/base/next.h"
#include "malloc/base/private.h"

#include <stdbool.h>
#include <stdint.h>
#include <wchar.h>

#define INLINE static inline __attribute__((always_inline))

#define NARROW sizeof(char)
#define WIDE   sizeof(wchar_t)

#define NO_LIMIT SIZE_MAX

struct call {
    const char *name;
    const void *caller;
    size_t width; /* of a character, in which all the counts below are */
};

#define CALL(name, width) ((struct call){#name, __builtin_return_address(0), width})

/* Defines a wrapper that runs `check`, which may use `call`, and then passes `arguments` on. */
#define CHECKED(width, type, name, parameters, arguments, check)                                   \
    WRAPPER(type, name, parameters)                                                                \
    {                                                                                              \
        const struct call call = CALL(name, width);                                                \
        check;                                                                                     \
        return NEXT(name)(UNPACK arguments);                                                       \
    }

/* The same, and the form that _FORTIFY_SOURCE calls, which is also given the capacity. */
#define FORTIFIED(width, type, name, parameters, arguments, check)                                 \
    CHECKED(width, type, name, parameters, arguments, check)                                       \
    CHECKED(width, type, __##name##_chk, (UNPACK parameters, size_t capacity),                     \
            (UNPACK arguments, capacity), check)

/* From now on, calls are checked unless they come from the allocator's code. */
void check_start(void);

extern uintptr_t check_exempt_start, check_exempt_size;

INLINE bool check_is_on(struct call call)
{
    return (uintptr_t)call.caller - check_exempt_start >= check_exempt_size;
}

/* How many characters may be used from `address` on. Outside the heap there is NO_LIMIT. */
INLINE size_t check_room(struct call call, const void *address)
{
    const size_t bytes = check_is_on(call) ? picket_private_room(address) : NO_LIMIT;
    return bytes != NO_LIMIT ? bytes / call.width : NO_LIMIT;
}

enum access_kind {
    READ,
    WRITE,
    READ_ON, /* of the count, and perhaps more */
    WRITE_ON
};

__attribute__((cold)) void check_refuse(struct call call, enum access_kind kind,
                                        const void *address, size_t count);
__attribute__((cold)) void check_refuse_overlap(struct call call, const void *to, const void *from,
                                                size_t count);

INLINE void check_range(struct call call, enum access_kind kind, const void *address, size_t count)
{
    if (count != 0 && count > check_room(call, address)) {
        check_refuse(call, kind, address, count);
    }
}

/* Compilers copy a structure onto itself for `a = a`, so equal pointers pass. */
INLINE void check_apart(struct call call, const void *to, const void *from, size_t count)
{
    const uintptr_t distance = (uintptr_t)to > (uintptr_t)from ? (uintptr_t)to - (uintptr_t)from
                                                               : (uintptr_t)from - (uintptr_t)to;
    if (distance / call.width < count && distance != 0 && check_is_on(call)) {
        check_refuse_overlap(call, to, from, count);
    }
}

/* For bytes that the kernel reads. Returns whether checks are on, and we can read them too. */
bool check_record(struct call call, const void *record, size_t size);

/* memchr or wmemchr, unchecked. */
const void *check_find(struct call call, const void *start, wchar_t wanted, size_t count);

/* strnlen or wcsnlen, unchecked. */
size_t check_length(struct call call, const void *string, size_t limit);

/* For a read up to the terminator, or of `limit` characters. It reads nothing outside the heap. */
void check_string(struct call call, const void *string, size_t limit);

/* The same, but it also returns the length. */
size_t check_and_measure(struct call call, const void *string, size_t limit);

INLINE wint_t character_at(struct call call, const void *string, size_t index)
{
    return call.width == NARROW ? ((const unsigned char *)string)[index]
                                : (wint_t)((const wchar_t *)string)[index];
}

/* Or NO_LIMIT if that is too large. */
INLINE size_t product(size_t one, size_t other)
{
    size_t result = 0;
    return __builtin_mul_overflow(one, other, &result) ? NO_LIMIT : result;
}
