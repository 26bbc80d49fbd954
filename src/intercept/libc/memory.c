/* The mem and wmem families. */
#include "intercept/libc/check.h"

#include <string.h>

INLINE void check_move(struct call call, const void *to, const void *from, size_t count)
{
    check_range(call, READ, from, count);
    check_range(call, WRITE, to, count);
}

INLINE void check_copy(struct call call, const void *to, const void *from, size_t count)
{
    check_move(call, to, from, count);
    check_apart(call, to, from, count);
}

/* A search stops at what it finds. */
INLINE void check_search(struct call call, const void *start, wchar_t wanted, size_t count)
{
    const size_t room = check_room(call, start);
    if (room < count && check_find(call, start, wanted, room) == NULL) {
        check_refuse(call, READ_ON, start, room + 1);
    }
}

static void check_copy_until(struct call call, const void *to, const char *from, int last,
                             size_t count)
{
    check_search(call, from, (wchar_t)last, count);
    const char *end = check_find(call, from, (wchar_t)last, count);
    check_range(call, WRITE, to, end != NULL ? (size_t)(end - from) + 1 : count);
}

INLINE int compare_unchecked(struct call call, const void *one, const void *other, size_t count)
{
    return call.width == NARROW ? LIBC(memcmp)(one, other, count)
                                : LIBC(wmemcmp)(one, other, count);
}

/* Judged up to the first difference, past which libc must then not read. */
INLINE int compare(struct call call, const void *one, const void *other, size_t count)
{
    const size_t room = smaller(check_room(call, one), check_room(call, other));
    const int order = compare_unchecked(call, one, other, smaller(room, count));
    if (room >= count || order != 0) {
        return order;
    }
    check_range(call, READ, one, count);
    check_range(call, READ, other, count);
    return compare_unchecked(call, one, other, count);
}

WRAPPER(int, memcmp, (const void *one, const void *other, size_t count))
{
    return compare(CALL(memcmp, NARROW), one, other, count);
}

/* Compilers call these two where only equality matters. */
WRAPPER(int, bcmp, (const void *one, const void *other, size_t count))
{
    return compare(CALL(memcmp, NARROW), one, other, count);
}

WRAPPER(int, __memcmpeq, (const void *one, const void *other, size_t count))
{
    return compare(CALL(memcmp, NARROW), one, other, count);
}

WRAPPER(int, wmemcmp, (const wchar_t *one, const wchar_t *other, size_t count))
{
    return compare(CALL(wmemcmp, WIDE), one, other, count);
}

WRAPPER(void, bcopy, (const void *from, void *to, size_t count))
{
    check_move(CALL(bcopy, NARROW), to, from, count);
    NEXT(bcopy)(from, to, count);
}

WRAPPER(void, bzero, (void *to, size_t count))
{
    check_range(CALL(bzero, NARROW), WRITE, to, count);
    NEXT(bzero)(to, count);
}

WRAPPER(void, explicit_bzero, (void *to, size_t count))
{
    check_range(CALL(explicit_bzero, NARROW), WRITE, to, count);
    NEXT(explicit_bzero)(to, count);
}

WRAPPER(void, __explicit_bzero_chk, (void *to, size_t count, size_t capacity))
{
    check_range(CALL(explicit_bzero, NARROW), WRITE, to, count);
    NEXT(__explicit_bzero_chk)(to, count, capacity);
}

/* clang-format off */
FORTIFIED(NARROW, void *, memcpy, (void *to, const void *from, size_t count),
          (to, from, count), check_copy(call, to, from, count))
FORTIFIED(NARROW, void *, mempcpy, (void *to, const void *from, size_t count),
          (to, from, count), check_copy(call, to, from, count))
FORTIFIED(NARROW, void *, memmove, (void *to, const void *from, size_t count),
          (to, from, count), check_move(call, to, from, count))
FORTIFIED(NARROW, void *, memset, (void *to, int byte, size_t count),
          (to, byte, count), check_range(call, WRITE, to, count))
CHECKED(NARROW, void *, memccpy, (void *to, const void *from, int last, size_t count),
        (to, from, last, count), check_copy_until(call, to, from, last, count))
CHECKED(NARROW, void *, memchr, (const void *start, int wanted, size_t count),
        (start, wanted, count), check_search(call, start, (wchar_t)wanted, count))
CHECKED(NARROW, void *, rawmemchr, (const void *start, int wanted),
        (start, wanted), check_search(call, start, (wchar_t)wanted, NO_LIMIT))
CHECKED(NARROW, void *, memrchr, (const void *start, int wanted, size_t count),
        (start, wanted, count), check_range(call, READ, start, count))
CHECKED(NARROW, void *, memmem, (const void *start, size_t count, const void *part, size_t length),
        (start, count, part, length),
        (check_range(call, READ, start, count), check_range(call, READ, part, length)))

FORTIFIED(WIDE, wchar_t *, wmemcpy, (wchar_t *to, const wchar_t *from, size_t count),
          (to, from, count), check_copy(call, to, from, count))
FORTIFIED(WIDE, wchar_t *, wmempcpy, (wchar_t *to, const wchar_t *from, size_t count),
          (to, from, count), check_copy(call, to, from, count))
FORTIFIED(WIDE, wchar_t *, wmemmove, (wchar_t *to, const wchar_t *from, size_t count),
          (to, from, count), check_move(call, to, from, count))
FORTIFIED(WIDE, wchar_t *, wmemset, (wchar_t *to, wchar_t value, size_t count),
          (to, value, count), check_range(call, WRITE, to, count))
CHECKED(WIDE, wchar_t *, wmemchr, (const wchar_t *start, wchar_t wanted, size_t count),
        (start, wanted, count), check_search(call, start, wanted, count))
/* clang-format on */
