/* The functions that measure and copy strings. */
#include "intercept/libc/check.h"

#include <string.h>

static void check_copy(struct call call, const void *to, const void *from)
{
    const size_t count = check_and_measure(call, from, NO_LIMIT) + 1;
    check_range(call, WRITE, to, count);
    check_apart(call, to, from, count);
}

/* What the string leaves of `count` is filled with zeros. */
static void check_padded_copy(struct call call, const void *to, const void *from, size_t count)
{
    const size_t length = check_and_measure(call, from, count);
    check_range(call, WRITE, to, count);
    check_apart(call, to, from, smaller(length + 1, count));
}

static void check_append(struct call call, const void *to, const void *from, size_t limit)
{
    const char *end = (const char *)to + check_and_measure(call, to, NO_LIMIT) * call.width;
    const size_t length = check_and_measure(call, from, limit);
    check_range(call, WRITE, end, length + 1);
    check_apart(call, end, from, smaller(length + 1, limit));
}

static void check_transform(struct call call, const void *to, const void *from, size_t limit)
{
    check_string(call, from, NO_LIMIT);
    if (limit > check_room(call, to)) {
        const size_t length =
            call.width == NARROW ? LIBC(strxfrm)(NULL, from, 0) : LIBC(wcsxfrm)(NULL, from, 0);
        check_range(call, WRITE, to, smaller(length + 1, limit));
    }
}

WRAPPER(size_t, strlen, (const char *string))
{
    return check_and_measure(CALL(strlen, NARROW), string, NO_LIMIT);
}

WRAPPER(size_t, wcslen, (const wchar_t *string))
{
    return check_and_measure(CALL(wcslen, WIDE), string, NO_LIMIT);
}

WRAPPER(size_t, strnlen, (const char *string, size_t limit))
{
    return check_and_measure(CALL(strnlen, NARROW), string, limit);
}

WRAPPER(size_t, wcsnlen, (const wchar_t *string, size_t limit))
{
    return check_and_measure(CALL(wcsnlen, WIDE), string, limit);
}

/* clang-format off */
FORTIFIED(NARROW, char *, strcpy, (char *to, const char *from),
          (to, from), check_copy(call, to, from))
FORTIFIED(WIDE, wchar_t *, wcscpy, (wchar_t *to, const wchar_t *from),
          (to, from), check_copy(call, to, from))
FORTIFIED(NARROW, char *, stpcpy, (char *to, const char *from),
          (to, from), check_copy(call, to, from))
FORTIFIED(WIDE, wchar_t *, wcpcpy, (wchar_t *to, const wchar_t *from),
          (to, from), check_copy(call, to, from))
FORTIFIED(NARROW, char *, strncpy, (char *to, const char *from, size_t count),
          (to, from, count), check_padded_copy(call, to, from, count))
FORTIFIED(WIDE, wchar_t *, wcsncpy, (wchar_t *to, const wchar_t *from, size_t count),
          (to, from, count), check_padded_copy(call, to, from, count))
FORTIFIED(NARROW, char *, stpncpy, (char *to, const char *from, size_t count),
          (to, from, count), check_padded_copy(call, to, from, count))
FORTIFIED(WIDE, wchar_t *, wcpncpy, (wchar_t *to, const wchar_t *from, size_t count),
          (to, from, count), check_padded_copy(call, to, from, count))
FORTIFIED(NARROW, char *, strcat, (char *to, const char *from),
          (to, from), check_append(call, to, from, NO_LIMIT))
FORTIFIED(WIDE, wchar_t *, wcscat, (wchar_t *to, const wchar_t *from),
          (to, from), check_append(call, to, from, NO_LIMIT))
FORTIFIED(NARROW, char *, strncat, (char *to, const char *from, size_t count),
          (to, from, count), check_append(call, to, from, count))
FORTIFIED(WIDE, wchar_t *, wcsncat, (wchar_t *to, const wchar_t *from, size_t count),
          (to, from, count), check_append(call, to, from, count))
CHECKED(NARROW, size_t, strxfrm, (char *to, const char *from, size_t count),
        (to, from, count), check_transform(call, to, from, count))
CHECKED(WIDE, size_t, wcsxfrm, (wchar_t *to, const wchar_t *from, size_t count),
        (to, from, count), check_transform(call, to, from, count))
CHECKED(NARROW, char *, strdup, (const char *from), (from), check_string(call, from, NO_LIMIT))
CHECKED(WIDE, wchar_t *, wcsdup, (const wchar_t *from), (from), check_string(call, from, NO_LIMIT))
CHECKED(NARROW, char *, strndup, (const char *from, size_t count),
        (from, count), check_string(call, from, count))
/* clang-format on */
