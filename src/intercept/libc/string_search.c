/* The functions that search a string. They stop at what they find, so a
 * check must neither demand a terminator nor take the time to look for a distant one. */
#include "intercept/libc/check.h"

#include <string.h>
#include <strings.h>

#define FIRST_WINDOW 256

/* Whether the function stops within the first `count` characters, none of which is a terminator. */
typedef bool stop_test(struct call call, const void *string, size_t count, const void *sought);

static void check_scan(struct call call, const void *string, stop_test *stops, const void *sought)
{
    const size_t room = check_room(call, string);
    for (size_t window = FIRST_WINDOW; room != NO_LIMIT; window *= 2) {
        const size_t count = smaller(window, room);
        if (check_length(call, string, count) < count || stops(call, string, count, sought)) {
            return;
        }
        if (count == room) {
            check_refuse(call, READ_ON, string, room + 1);
            return;
        }
    }
}

static bool has_character(struct call call, const void *string, size_t count, const void *sought)
{
    return check_find(call, string, *(const wchar_t *)sought, count) != NULL;
}

static bool is_in(struct call call, const void *set, wint_t character)
{
    return call.width == NARROW ? LIBC(strchr)(set, (int)character) != NULL
                                : LIBC(wcschr)(set, (wchar_t)character) != NULL;
}

static size_t span(struct call call, const void *string, size_t count, const void *set,
                   bool of_members)
{
    size_t length = 0;
    while (length < count && is_in(call, set, character_at(call, string, length)) == of_members) {
        length++;
    }
    return length;
}

static bool has_member(struct call call, const void *string, size_t count, const void *set)
{
    return span(call, string, count, set, false) < count;
}

static bool has_other(struct call call, const void *string, size_t count, const void *set)
{
    return span(call, string, count, set, true) < count;
}

static bool has_token(struct call call, const void *string, size_t count, const void *set)
{
    const size_t start = span(call, string, count, set, true);
    return has_member(call, (const char *)string + start * call.width, count - start, set);
}

static bool has_part(struct call call, const void *string, size_t count, const void *part)
{
    const size_t length = check_length(call, part, NO_LIMIT);
    return LIBC(memmem)(string, count * call.width, part, length * call.width) != NULL;
}

static bool has_folded_part(struct call call, const void *string, size_t count, const void *part)
{
    const size_t length = check_length(call, part, NO_LIMIT);
    for (size_t start = 0; start + length <= count; start++) {
        if (LIBC(strncasecmp)((const char *)string + start, part, length) == 0) {
            return true;
        }
    }
    return false;
}

static void check_for_character(struct call call, const void *string, wchar_t wanted)
{
    check_scan(call, string, has_character, &wanted);
}

static void check_for(struct call call, const void *string, stop_test *stops, const void *sought)
{
    check_string(call, sought, NO_LIMIT);
    check_scan(call, string, stops, sought);
}

/* clang-format off */
CHECKED(NARROW, char *, strchr, (const char *string, int wanted),
        (string, wanted), check_for_character(call, string, (wchar_t)wanted))
CHECKED(WIDE, wchar_t *, wcschr, (const wchar_t *string, wchar_t wanted),
        (string, wanted), check_for_character(call, string, wanted))
CHECKED(NARROW, char *, strchrnul, (const char *string, int wanted),
        (string, wanted), check_for_character(call, string, (wchar_t)wanted))
CHECKED(WIDE, wchar_t *, wcschrnul, (const wchar_t *string, wchar_t wanted),
        (string, wanted), check_for_character(call, string, wanted))
CHECKED(NARROW, char *, index, (const char *string, int wanted),
        (string, wanted), check_for_character(call, string, (wchar_t)wanted))
CHECKED(NARROW, char *, strrchr, (const char *string, int wanted),
        (string, wanted), check_string(call, string, NO_LIMIT))
CHECKED(WIDE, wchar_t *, wcsrchr, (const wchar_t *string, wchar_t wanted),
        (string, wanted), check_string(call, string, NO_LIMIT))
CHECKED(NARROW, char *, rindex, (const char *string, int wanted),
        (string, wanted), check_string(call, string, NO_LIMIT))
CHECKED(NARROW, size_t, strspn, (const char *string, const char *set),
        (string, set), check_for(call, string, has_other, set))
CHECKED(WIDE, size_t, wcsspn, (const wchar_t *string, const wchar_t *set),
        (string, set), check_for(call, string, has_other, set))
CHECKED(NARROW, size_t, strcspn, (const char *string, const char *set),
        (string, set), check_for(call, string, has_member, set))
CHECKED(WIDE, size_t, wcscspn, (const wchar_t *string, const wchar_t *set),
        (string, set), check_for(call, string, has_member, set))
CHECKED(NARROW, char *, strpbrk, (const char *string, const char *set),
        (string, set), check_for(call, string, has_member, set))
CHECKED(WIDE, wchar_t *, wcspbrk, (const wchar_t *string, const wchar_t *set),
        (string, set), check_for(call, string, has_member, set))
CHECKED(NARROW, char *, strstr, (const char *string, const char *part),
        (string, part), check_for(call, string, has_part, part))
CHECKED(WIDE, wchar_t *, wcsstr, (const wchar_t *string, const wchar_t *part),
        (string, part), check_for(call, string, has_part, part))
CHECKED(NARROW, char *, strcasestr, (const char *string, const char *part),
        (string, part), check_for(call, string, has_folded_part, part))
CHECKED(NARROW, char *, strsep, (char **rest, const char *set),
        (rest, set), check_for(call, *rest, has_member, set))
CHECKED(NARROW, char *, strtok, (char *string, const char *set),
        (string, set), check_for(call, string, has_token, set))
CHECKED(NARROW, char *, strtok_r, (char *string, const char *set, char **rest),
        (string, set, rest), check_for(call, string != NULL ? string : *rest, has_token, set))
CHECKED(WIDE, wchar_t *, wcstok, (wchar_t *string, const wchar_t *set, wchar_t **rest),
        (string, set, rest), check_for(call, string != NULL ? string : *rest, has_token, set))
/* clang-format on */
