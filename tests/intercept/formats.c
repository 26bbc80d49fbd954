/* What the printf family touches, to the byte. */
#include "blocks.h"

#include <locale.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

/* NOLINTBEGIN: each function is called for its own sake, with whatever it is known for */
#pragma GCC diagnostic ignored "-Wformat"
#pragma GCC diagnostic ignored "-Wformat-security"
#pragma GCC diagnostic ignored "-Wformat-extra-args"

#define READS(count, length, ...) TOUCHES(count, 0, snprintf(NULL, 0, __VA_ARGS__) == (length))

TEST(a_string_is_read_up_to_its_precision)
{
    READS(10, 9, from);
    READS(10, 9, "%s", from);
    READS(10, 12, "%-12s", from);
    READS(4, 4, "%.4s", from);
    READS(9, 9, "%.09s", from);
    READS(10, 9, "%.10s", from);
    READS(10, 9, "%.90s", from);
    READS(0, 0, "%.s%.0s", from, from);
    READS(4, 6, "%*.*s", 6, 4, from);
    READS(0, 0, "%.*s", 0, from);
    READS(10, 9, "%.*s", -1, from);
    READS(4, 6, "%3$*1$.*2$s", 6, 4, from);
    READS(4, 4, "%1$.*2$s", from, 4);
    READS(4, 5, "%2$.*1$s%1$d", 4, from);
    TOUCHES_WIDE(10, 0, snprintf(NULL, 0, "%ls", wide_from) == 9);
    TOUCHES_WIDE(10, 0, snprintf(NULL, 0, "%S", wide_from) == 9);
    TOUCHES_WIDE(4, 0, snprintf(NULL, 0, "%.4ls", wide_from) == 4);
}

TEST(a_precision_in_bytes_demands_only_the_wide_characters_that_surely_fit)
{
    ck_assert(setlocale(LC_CTYPE, "C.UTF-8") != NULL);
    const int precision = 2 * (int)MB_CUR_MAX;
    TOUCHES_WIDE(2, 0, snprintf(NULL, 0, "%.*ls", precision, wide_from) > 0);
    TOUCHES_WIDE(4, 0, swprintf((wchar_t[16]){0}, 16, L"%.4ls", wide_from) == 4);
}

TEST(a_string_is_found_behind_arguments_of_any_type)
{
    READS(10, 13, "%hhd%hd%d%c%s", 1, 2, 3, 'c', from);
    READS(10, 15, "%ld%lld%jd%zu%td%qd%s", 1L, 2LL, (intmax_t)3, (size_t)4, (ptrdiff_t)5, 6LL,
          from);
    READS(10, 12, "%g%Lg%lg%s", 1.0, 2.0L, 3.0, from);
    READS(10, 17, "%d%d%d%Lg%g%d%Lg%d%s", 1, 2, 3, 4.0L, 5.0, 6, 7.0L, 8, from);
    READS(10, 18, "%g%g%g%g%g%g%g%g%g%s", 1., 2., 3., 4., 5., 6., 7., 8., 9., from);
    READS(10, 17, "%%%+ #0'5d%.1m%lc%s", 1, L'c', from);
    READS(10, 10, "%2$s%1$d", 1, from);
    READS(10, 9, "%1$s%1$.0m", from);
    TOUCHES(0, 0, snprintf(NULL, 0, "%p", from) > 0);
}

#define EIGHT(x) x, x, x, x, x, x, x, x
#define SIXTY_THREE                                                                                \
    EIGHT(1), EIGHT(1), EIGHT(1), EIGHT(1), EIGHT(1), EIGHT(1), EIGHT(1), 1, 1, 1, 1, 1, 1, 1
#define NINE_NUMBERS "%d%d%d%d%d%d%d%d%d"
#define SEVEN(x)     x x x x x x x

TEST(checking_stops_after_64_arguments_and_at_an_unknown_conversion)
{
    READS(10, 72, SEVEN(NINE_NUMBERS) "%s", SIXTY_THREE, from);
    READS(0, 73, SEVEN(NINE_NUMBERS) "%d%s", SIXTY_THREE, 1, from);
    READS(0, 4, "%1$.*65$s", from, SIXTY_THREE, 4);
    READS(0, 11, "%y%s", from);
    READS(0, 12, "%2$s%y%1$d", 1, from);
}

TEST(a_malformed_format_is_left_to_libc)
{
    const char *volatile none = NULL;
    TOUCHES(0, 0, snprintf(NULL, 0, "%0$s", from) != 0);
    TOUCHES(0, 0, snprintf(NULL, 0, "%5-s", from) != 0);
    TOUCHES(0, 0, fprintf(fopen("/dev/null", "w"), none) < 0);
}

TEST(a_count_is_stored_at_its_length)
{
    TOUCHES(0, sizeof(char), snprintf(NULL, 0, "abc%hhn", to) == 3 && to[0] == 3);
    TOUCHES(0, sizeof(short), snprintf(NULL, 0, "abc%hn", to) == 3);
    TOUCHES(0, sizeof(int), snprintf(NULL, 0, "abc%n", to) == 3);
    TOUCHES(0, sizeof(long), snprintf(NULL, 0, "abc%ln", to) == 3);
    TOUCHES(0, sizeof(long long), snprintf(NULL, 0, "abc%lln", to) == 3);
    TOUCHES(0, sizeof(intmax_t), snprintf(NULL, 0, "abc%jn", to) == 3);
}

TEST(text_is_written_up_to_its_limit)
{
    TOUCHES(10, 11, sprintf(to, "%s!", from) == 10);
    TOUCHES(0, 1, sprintf(to, "%s", "") == 0);
    TOUCHES(10, 11, snprintf(to, 99, "%s!", from) == 10);
    TOUCHES(10, 4, snprintf(to, 4, "%s!", from) == 10);
    TOUCHES_WIDE(10, 11, swprintf(wide_to, 99, L"%ls!", wide_from) == 10);
    TOUCHES_WIDE(0, 1, swprintf(wide_to, 99, L"%s", "") == 0);
    TOUCHES_WIDE(4, 5, swprintf(wide_to, 99, L"%.4ls", wide_from) == 4);
    TOUCHES(10, 0, swprintf((wchar_t[16]){0}, 16, L"%s", from) == 9);
    blocks_reset(0, 4 * sizeof(wchar_t));
    ck_assert(swprintf(wide_to, 4, L"too long") < 0 && swprintf(wide_to, 99, L"%s", "\xFF") < 0);
    ck_assert_uint_eq(refusals.count, 0);
    ck_assert(swprintf(wide_to, 99, L"too long") == 8 && refusals.last.is_at_least);
}

TEST(each_printer_checks_its_arguments)
{
    FILE *null = fopen("/dev/null", "w");
    FILE *wide_null = fopen("/dev/null", "w");
    char *text = NULL;
    TOUCHES(10, 0, fprintf(null, "%s", from) == 9);
    TOUCHES(10, 0, dprintf(fileno(null), "%s", from) == 9);
    TOUCHES(10, 0, asprintf(&text, "%s", from) == 9);
    TOUCHES_WIDE(10, 0, fwprintf(wide_null, L"%ls", wide_from) == 9);
}
/* NOLINTEND */
