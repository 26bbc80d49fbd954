/* The functions that compare strings. Most stop at the first difference. */
#include "intercept/libc/check.h"

#include <string.h>
#include <strings.h>

enum letter_case {
    EXACT,
    FOLDED
};

INLINE int compare_unchecked(struct call call, enum letter_case letter_case, const void *one,
                             const void *other, size_t limit)
{
    if (call.width == NARROW) {
        return letter_case == EXACT ? LIBC(strncmp)(one, other, limit)
                                    : LIBC(strncasecmp)(one, other, limit);
    }
    return letter_case == EXACT ? LIBC(wcsncmp)(one, other, limit)
                                : LIBC(wcsncasecmp)(one, other, limit);
}

INLINE void check_comparison(struct call call, enum letter_case letter_case, const void *one,
                             const void *other, size_t limit)
{
    const size_t room = smaller(check_room(call, one), check_room(call, other));
    if (room < limit && compare_unchecked(call, letter_case, one, other, room) == 0 &&
        check_length(call, one, room) == room) {
        check_range(call, READ_ON, one, room + 1);
        check_range(call, READ_ON, other, room + 1);
    }
}

static void check_both(struct call call, const void *one, const void *other)
{
    check_string(call, one, NO_LIMIT);
    check_string(call, other, NO_LIMIT);
}

/* clang-format off */
CHECKED(NARROW, int, strcmp, (const char *one, const char *other),
        (one, other), check_comparison(call, EXACT, one, other, NO_LIMIT))
CHECKED(WIDE, int, wcscmp, (const wchar_t *one, const wchar_t *other),
        (one, other), check_comparison(call, EXACT, one, other, NO_LIMIT))
CHECKED(NARROW, int, strncmp, (const char *one, const char *other, size_t limit),
        (one, other, limit), check_comparison(call, EXACT, one, other, limit))
CHECKED(WIDE, int, wcsncmp, (const wchar_t *one, const wchar_t *other, size_t limit),
        (one, other, limit), check_comparison(call, EXACT, one, other, limit))
CHECKED(NARROW, int, strcasecmp, (const char *one, const char *other),
        (one, other), check_comparison(call, FOLDED, one, other, NO_LIMIT))
CHECKED(WIDE, int, wcscasecmp, (const wchar_t *one, const wchar_t *other),
        (one, other), check_comparison(call, FOLDED, one, other, NO_LIMIT))
CHECKED(NARROW, int, strncasecmp, (const char *one, const char *other, size_t limit),
        (one, other, limit), check_comparison(call, FOLDED, one, other, limit))
CHECKED(WIDE, int, wcsncasecmp, (const wchar_t *one, const wchar_t *other, size_t limit),
        (one, other, limit), check_comparison(call, FOLDED, one, other, limit))
CHECKED(NARROW, int, strcoll, (const char *one, const char *other),
        (one, other), check_both(call, one, other))
CHECKED(WIDE, int, wcscoll, (const wchar_t *one, const wchar_t *other),
        (one, other), check_both(call, one, other))
CHECKED(NARROW, int, strverscmp, (const char *one, const char *other),
        (one, other), check_both(call, one, other))
/* clang-format on */
