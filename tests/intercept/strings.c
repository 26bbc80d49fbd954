/* What the functions for memory and strings touch, to the byte. */
#include "blocks.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* NOLINTBEGIN: each function is called for its own sake, with whatever it is known for */
TEST(copying_and_filling_memory)
{
    TOUCHES(5, 5, memcpy(to, from, 5) == to && to[4] == 't');
    TOUCHES(5, 5, mempcpy(to, from, 5) == to + 5);
    TOUCHES(5, 5, memmove(to, from, 5) == to);
    TOUCHES(5, 5, (bcopy(from, to, 5), to[4] == 't'));
    TOUCHES(4, 4, memccpy(to, from, ' ', 99) == to + 4);
    TOUCHES(6, 6, memccpy(to, from, '?', 6) == NULL);
    TOUCHES(0, 7, memset(to, 'x', 7) == to && to[6] == 'x');
    TOUCHES(0, 7, (bzero(to, 7), to[6] == 0));
    TOUCHES(0, 7, (explicit_bzero(to, 7), to[6] == 0));
    TOUCHES(0, 0, memcpy(to, from, 0) == to);
    TOUCHES_WIDE(5, 5, wmemcpy(wide_to, wide_from, 5) == wide_to);
    TOUCHES_WIDE(5, 5, wmempcpy(wide_to, wide_from, 5) == wide_to + 5);
    TOUCHES_WIDE(5, 5, wmemmove(wide_to, wide_from, 5) == wide_to);
    TOUCHES_WIDE(0, 7, wmemset(wide_to, L'x', 7) == wide_to);
}

void __explicit_bzero_chk(void *start, size_t count, size_t capacity);

TEST(fortified_calls_go_by_their_plain_names)
{
    static volatile size_t capacity = 99;
    TOUCHES(5, 5, __builtin___memcpy_chk(to, from, 5, capacity) == to);
    ck_assert(__builtin___strcpy_chk(to, from, capacity) == to);
    ck_assert_str_eq(refusals.function, "strcpy");
    TOUCHES(0, 7, (__explicit_bzero_chk(to, 7, capacity), to[6] == 0));
}

TEST(searching_and_comparing_memory)
{
    TOUCHES(5, 0, memchr(from, 't', 99) == from + 4);
    TOUCHES(6, 0, memchr(from, '?', 6) == NULL);
    TOUCHES(5, 0, rawmemchr(from, 't') == from + 4);
    TOUCHES(8, 0, memrchr(from, 'o', 8) == from + 6);
    TOUCHES(8, 0, memmem(from, 8, "ne", 2) == from + 1);
    TOUCHES(3, 0, memmem("a one", 5, from, 3) != NULL);
    TOUCHES(4, 0, memcmp(from, "one!", 4) < 0);
    TOUCHES(4, 0, memcmp("one ", from, 4) == 0);
    TOUCHES_WIDE(5, 0, wmemchr(wide_from, L't', 99) == wide_from + 4);
    TOUCHES_WIDE(4, 0, wmemcmp(wide_from, L"one!", 4) < 0);
    blocks_reset(4, 0);
    ck_assert(memcmp(from, "one! and more", 13) < 0 && bcmp(from, "one! and more", 13) != 0);
    ck_assert_uint_eq(refusals.count, 0);
}

TEST(measuring_and_copying_strings)
{
    TOUCHES(10, 0, strlen(from) == 9);
    TOUCHES(10, 0, strnlen(from, 99) == 9);
    TOUCHES(4, 0, strnlen(from, 4) == 4);
    TOUCHES(10, 10, strcpy(to, from) == to && to[8] == '3');
    TOUCHES(10, 10, stpcpy(to, from) == to + 9);
    TOUCHES(10, 20, strncpy(to, from, 20) == to && to[19] == 0);
    TOUCHES(4, 4, stpncpy(to, from, 4) == to + 4);
    TOUCHES(10, 12, strcat(to, from) == to && to[10] == '3');
    TOUCHES(4, 7, strncat(to, from, 4) == to && to[6] == 0);
    TOUCHES(10, 10, strxfrm(to, from, 99) == 9);
    TOUCHES(10, 4, strxfrm(to, from, 4) == 9);
    TOUCHES(10, 0, strdup(from) != NULL);
    TOUCHES(4, 0, strndup(from, 4) != NULL);
    TOUCHES_WIDE(10, 0, wcslen(wide_from) == 9);
    TOUCHES_WIDE(4, 0, wcsnlen(wide_from, 4) == 4);
    TOUCHES_WIDE(10, 10, wcscpy(wide_to, wide_from) == wide_to);
    TOUCHES_WIDE(10, 10, wcpcpy(wide_to, wide_from) == wide_to + 9);
    TOUCHES_WIDE(10, 20, wcsncpy(wide_to, wide_from, 20) == wide_to);
    TOUCHES_WIDE(4, 4, wcpncpy(wide_to, wide_from, 4) == wide_to + 4);
    TOUCHES_WIDE(10, 12, wcscat(wide_to, wide_from) == wide_to);
    TOUCHES_WIDE(4, 7, wcsncat(wide_to, wide_from, 4) == wide_to);
    TOUCHES_WIDE(10, 10, wcsxfrm(wide_to, wide_from, 99) == 9);
    TOUCHES_WIDE(10, 0, wcsdup(wide_from) != NULL);
}

TEST(comparing_strings)
{
    TOUCHES(10, 0, strcmp(from, TEXT) == 0);
    TOUCHES(4, 0, strcmp("one!", from) > 0);
    TOUCHES(1, 0, strcmp("One", from) < 0);
    TOUCHES(4, 0, strcmp("one", from) < 0);
    TOUCHES(3, 0, strncmp(from, "one!", 3) == 0);
    TOUCHES(4, 0, strcasecmp(from, "ONE!") < 0);
    TOUCHES(3, 0, strncasecmp("ONE!", from, 3) == 0);
    TOUCHES(10, 0, strcoll(from, "z") < 0);
    TOUCHES(10, 0, strverscmp("z", from) > 0);
    TOUCHES_WIDE(4, 0, wcscmp(wide_from, L"one!") < 0);
    TOUCHES_WIDE(1, 0, wcscmp(wide_from, L"One") > 0);
    TOUCHES_WIDE(3, 0, wcsncmp(wide_from, L"one!", 3) == 0);
    TOUCHES_WIDE(4, 0, wcscasecmp(wide_from, L"ONE!") < 0);
    TOUCHES_WIDE(3, 0, wcsncasecmp(wide_from, L"ONE!", 3) == 0);
    TOUCHES_WIDE(10, 0, wcscoll(L"z", wide_from) > 0);
}

/* The first `count` characters of the source are now all 'x', and then comes a 'y'. */
static char *long_run(size_t count)
{
    for (size_t i = 0; i <= count; i++) {
        from[i] = i < count ? 'x' : 'y';
    }
    from[BLOCK_CAPACITY - 1] = '\0';
    return from;
}

TEST(searching_strings)
{
    char *rest = NULL;
    wchar_t *wide_rest = NULL;
    TOUCHES(5, 0, strchr(from, 't') == from + 4);
    TOUCHES(10, 0, strchr(from, '?') == NULL);
    TOUCHES(701, 0, strchr(long_run(700), 'y') == from + 700);
    TOUCHES(5, 0, strchrnul(from, 't') == from + 4);
    TOUCHES(5, 0, index(from, 't') == from + 4);
    TOUCHES(10, 0, strrchr(from, 'o') == from + 6);
    TOUCHES(10, 0, rindex(from, 'o') == from + 6);
    TOUCHES(4, 0, strspn(from, "neo") == 3);
    TOUCHES(8, 0, strcspn(from, ",;") == 7);
    TOUCHES(10, 0, strcspn("xyt", from) == 2);
    TOUCHES(8, 0, strpbrk(from, ",;") == from + 7);
    TOUCHES(7, 0, strstr(from, "two") == from + 4);
    TOUCHES(7, 0, strcasestr(from, "TWO") == from + 4);
    TOUCHES(3, 0, strcasestr(from, "ONE") == from);
    TOUCHES(4, 0, strsep(&(char *){from}, " ") == from);
    TOUCHES(7, 0, strtok(from, "o") == from + 1);
    TOUCHES(7, 0, strtok_r(from, "o", &rest) == from + 1);
    TOUCHES(8, 0, strtok_r(NULL, " ,", &(char *){from + 3}) == from + 4);
    TOUCHES_WIDE(5, 0, wcschr(wide_from, L't') == wide_from + 4);
    TOUCHES_WIDE(5, 0, wcschrnul(wide_from, L't') == wide_from + 4);
    TOUCHES_WIDE(10, 0, wcsrchr(wide_from, L'o') == wide_from + 6);
    TOUCHES_WIDE(4, 0, wcsspn(wide_from, L"neo") == 3);
    TOUCHES_WIDE(8, 0, wcscspn(wide_from, L",;") == 7);
    TOUCHES_WIDE(8, 0, wcspbrk(wide_from, L",;") == wide_from + 7);
    TOUCHES_WIDE(7, 0, wcsstr(wide_from, L"two") == wide_from + 4);
    TOUCHES_WIDE(7, 0, wcstok(wide_from, L"o", &wide_rest) == wide_from + 1);
}

TEST(reading_numbers)
{
    int (*volatile real_atoi)(const char *) = atoi; /* not the header's inline one */
    char *end = NULL;
    TOUCHES(10, 0, strtol(from + 8, &end, 10) == 3 && end == from + 9);
    TOUCHES(4, 0, strtoull(from, NULL, 36) == (24 * 36 + 23) * 36 + 14);
    TOUCHES(1, 0, strtoul(from, &end, 10) == 0 && end == from);
    TOUCHES(1, 0, strtol(from, NULL, -1) == 0);
    TOUCHES(10, 0, strtod(from + 8, NULL) == 3);
    TOUCHES(10, 0, real_atoi(from + 8) == 3);
    TOUCHES_WIDE(10, 0, wcstol(wide_from + 8, NULL, 10) == 3);
    TOUCHES_WIDE(10, 0, wcstod(wide_from + 8, NULL) == 3);
}

#define OVERLAPS(call) (blocks_reset(99, 99), (void)(call), refusals.overlaps == 1)

TEST(a_copy_overlaps_by_its_last_character)
{
    ck_assert(OVERLAPS(memcpy(from, from + 4, 5)) && !OVERLAPS(memcpy(from, from + 4, 4)));
    ck_assert(OVERLAPS(memcpy(from + 4, from, 5)) && refusals.last.size == 5);
    ck_assert(!OVERLAPS(memcpy(from + 4, from, 4)) && !OVERLAPS(memcpy(from, from, 4)));
    ck_assert(!OVERLAPS(memmove(from, from + 1, 4)));
    ck_assert(OVERLAPS(wmemcpy(wide_from, wide_from + 4, 5)));
    ck_assert(!OVERLAPS(wmemcpy(wide_from, wide_from + 4, 4)));
    ck_assert(OVERLAPS(strcpy(from + 5, from + 7)) && !OVERLAPS(strcpy(from + 4, from + 7)));
    ck_assert(OVERLAPS(strncpy(from + 5, from + 7, 3)) &&
              !OVERLAPS(strncpy(from + 5, from + 7, 2)));
    ck_assert(OVERLAPS(strncpy(from + 5, from + 7, 9)) &&
              !OVERLAPS(strncpy(from + 4, from + 7, 9)));
    ck_assert(OVERLAPS(strncat(from, from + 7, 3)) && !OVERLAPS(strncat(from, from + 7, 2)));
    ck_assert(!OVERLAPS(strcat(strcpy(from + 10, ""), from)));
}

TEST(only_a_read_that_would_go_on_is_said_to_be_at_least_its_size)
{
    blocks_reset(4, 4);
    ck_assert(strlen(from) == 9 && refusals.last.is_at_least);
    ck_assert(memset(to, 0, 5) == to && !refusals.last.is_at_least);
    ck_assert(memrchr(from, 0, 5) == NULL && !refusals.last.is_at_least);
}
/* NOLINTEND */
