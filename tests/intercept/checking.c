/* Whose calls are checked, and what a check itself touches. */
#include "blocks.h"
#include "intercept/libc/check.h"

#include <search.h>
#include <stdio.h>
#include <string.h>
#include <sys/uio.h>

/* NOLINTBEGIN: each function is called for its own sake, with whatever it is known for */
static void make_mistakes(void)
{
    ck_assert(strlen(from) == 9 && memcpy(from, from + 1, 2) == from);
    ck_assert(snprintf(to, 99, "%s", from) == 9);
    ck_assert(writev(-1, &(struct iovec){from, 9}, 1) < 0);
}

/* Here the allocator is a part of the program, and libc is the other caller. */
TEST(calls_are_checked_from_the_start_unless_the_allocator_makes_them)
{
    const uintptr_t before_start = check_exempt_size;
    blocks_reset(4, 4);
    check_exempt_size = before_start;
    ck_assert(lfind(from, TEXT, &(size_t){1}, 1, (comparison_fn_t)strcmp) != NULL);
    check_start();
    make_mistakes();
    ck_assert(refusals.count == 0 && refusals.overlaps == 0 && refusals.probes == 0);
    lfind(from, from, &(size_t){1}, 1, (comparison_fn_t)strcoll);
    ck_assert_uint_eq(refusals.count, 2);
}

static bool is_checked_from(uintptr_t caller)
{
    return check_is_on((struct call){.caller = (const void *)caller});
}

TEST(the_code_next_to_the_allocator_is_checked)
{
    check_start();
    const uintptr_t end = check_exempt_start + check_exempt_size;
    ck_assert(is_checked_from(check_exempt_start - 1) && !is_checked_from(check_exempt_start));
    ck_assert(!is_checked_from(end - 1) && is_checked_from(end));
}

TEST(a_call_is_refused_before_it_or_its_check_meets_a_guard)
{
    char *text = blocks_guarded(4);
    STOPS(strlen(text));
    STOPS(strcmp(text, "xxxxx"));
    STOPS(strchr(text, 'y'));
    STOPS(strspn(text, "x"));
    STOPS(strcspn(text, "y"));
    STOPS(strtok(text, "x"));
    STOPS(strstr(text, "xy"));
    STOPS(strcasestr(text, "xy"));
    STOPS(memchr(text, 'y', 5));
    STOPS(memcmp(text, "xxxxx", 5));
    STOPS(strcpy(to, text));
    STOPS(snprintf(to, 99, "%s", text));
}
/* NOLINTEND */
