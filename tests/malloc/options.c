/* The parser of PICKET_OPTIONS. */
#include "malloc/base/options.h"

#include "support/suite.h"

#include <stdio.h>
#include <string.h>

static struct options options;
static char said[4096];
static int lines;

static void note(const char *text)
{
    snprintf(said, sizeof said, "%s", text);
    lines++;
}

static void parse(const char *text)
{
    lines = 0;
    options_parse(&options, text, note);
}

TEST(settings_are_read_as_people_type_them)
{
    static const char *const spellings[] = {
        "mode=guard:large=1048576:stats=1",           "MODE=Guard:Large=1M:STATS",
        " mode = guard : large = 1 MiB:stats",        "::mode=guard:large=0x100000:stats=yes:\r\n",
        "stats=on:large=1024k:mode=debug:mode=guard",
    };
    for (size_t i = 0; i < COUNT_OF(spellings); i++) {
        parse(spellings[i]);
        ck_assert_msg(lines == 0, "%s", said);
        ck_assert(options.mode == MODE_GUARD && options.large == MIB && options.stats == 1);
    }
}

static size_t number_in(const char *spelling)
{
    char text[64];
    snprintf(text, sizeof text, "fail_nth=%s", spelling);
    parse(text);
    ck_assert_msg(lines == 0, "%s", said);
    return options.fail.nth;
}

TEST(numbers_are_decimal_or_hexadecimal_and_may_have_a_unit)
{
    ck_assert_uint_eq(number_in("0"), 0);
    ck_assert_uint_eq(number_in("0190"), 190);
    ck_assert_uint_eq(number_in("0x9"), 9);
    ck_assert_uint_eq(number_in("0XaFfA"), 0xAFFA);
    ck_assert_uint_eq(number_in("12 bytes"), 12);
    ck_assert_uint_eq(number_in("\t3KB\t"), 3 * KIB);
    ck_assert_uint_eq(number_in("0x1g"), KIB * MIB);
}

TEST(a_number_may_be_at_either_end_of_its_range)
{
    parse("large=4k");
    ck_assert(lines == 0 && options.large == 4 * KIB);
    parse("large=64M");
    ck_assert(lines == 0 && options.large == 64 * MIB);
}

TEST(a_switch_with_an_empty_value_is_on)
{
    parse("stats= :leaks=");
    ck_assert(lines == 0 && options.stats == 1 && options.leaks == 1);
}

TEST(parsing_starts_from_the_defaults_and_applying_does_not)
{
    parse("log=a:record=b:stats");
    options_apply(&options, "libc_checks=0", note);
    ck_assert(options.stats == 1 && options.libc_checks == 0 && options.log[0] == 'a');
    parse("");
    ck_assert(options.stats == 0 && options.libc_checks == 1 && options.release_delay == 1000);
    ck_assert(options.log[0] == '\0' && options.record[0] == '\0');
}

TEST(a_later_path_replaces_an_earlier_one)
{
    parse("log=longer:log=a\\::record=longer:record%=%ff%0F");
    ck_assert_str_eq(options.log, "a:");
    ck_assert_str_eq(options.record, "\xFF\x0F");
    parse("log=b\\:");
    ck_assert_str_eq(options.log, "b:");
}

TEST(a_path_may_hold_any_character)
{
    parse("log=/a b/c\\:d=e\\f.%p:stats=off");
    ck_assert_str_eq(options.log, "/a b/c:d=e\\f.%p");
    ck_assert_uint_eq(options.stats, 0);
}

TEST(a_path_may_be_encoded)
{
    parse("log%=%20a%3a%25p%5C%20:record=%20:stats");
    ck_assert_str_eq(options.log, " a:%p\\ ");
    ck_assert_str_eq(options.record, "%20");
    ck_assert_uint_eq(options.stats, 1);
}

TEST(a_bad_setting_gets_one_line_and_the_rest_count)
{
    static const char *const bad[] = {
        "colour=red",
        "mode=fast",
        "mode",
        "large=1",
        "large=65M",
        "large=-1",
        "large=1.5M",
        "large=4kk",
        "quarantine=0x",
        "quarantine=k",
        "quarantine=1x10",
        "quarantine=1a",
        "quarantine=1/",
        "quarantine=0x1\\:",
        "quarantine=0x1@",
        "quarantine=0x1`",
        "quarantine=0x1g1",
        "fail_nth=0x10000000000000000",
        "fail_nth=18446744073709551616",
        "stats\b",
        "stats\x0e",
        "key=0",
        "log=",
        "log%=a%2",
        "log%=a%zz",
        "log%=a%00",
        "log%=",
        "log%=%g0",
        "stats%=1",
        "logs=a",
        "%=a",
        "stats=2",
        "=1",
        "sample=99999999999999999999999",
        "quarantine=17179869184G",
    };
    char text[128];
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        snprintf(text, sizeof text, "verify_every=3:%s:on_fault=continue", bad[i]);
        parse(text);
        ck_assert_msg(lines == 1 && strstr(said, bad[i]) != NULL, "%s: %s", bad[i], said);
        ck_assert(options.verify_every == 3 && options.keep_going == 1);
        ck_assert(options.large == 128 * KIB && options.mode == MODE_HARDENED);
        ck_assert_uint_eq(options.quarantine, QUARANTINE_BY_MODE);
    }
    parse("mode=a\nb");
    ck_assert_ptr_null(strchr(said, '\n'));
}

static void assert_complaint(const char *setting, const char *complaint)
{
    char expected[256];
    snprintf(expected, sizeof expected, "PICKET_OPTIONS: ignoring %s", complaint);
    parse(setting);
    ck_assert_str_eq(said, expected);
}

#define FIFTY "01234567890123456789012345678901234567890123456789"

TEST(a_complaint_quotes_the_setting_and_says_what_would_do)
{
    assert_complaint(" colour :stats", "'colour': unknown key; PICKET_OPTIONS=help lists them");
    assert_complaint("large=1", "'large=1': large takes a number from 4096 to 67108864");
    assert_complaint("guard=a\tb", "'guard=a b': guard takes back|front");
    assert_complaint("log", "'log': log takes a path of 1 to 4095 bytes");
    assert_complaint("log%=%", "'log%=%': log takes a path of 1 to 4095 bytes, in which % starts a "
                               "code from %01 to %FF");
    assert_complaint("stats=" FIFTY "abcd", "'stats=" FIFTY "abcd': stats takes 0|1");
    assert_complaint("stats=" FIFTY "abcde", "'stats=" FIFTY "abcd...': stats takes 0|1");
}

TEST_ROUNDS(a_path_has_at_most_4095_bytes, 2)
{
    static char text[OPTION_PATH_MAX + 8];
    char *path = stpcpy(text, round == 0 ? "log=" : "log%=");
    memset(path, 'x', 4095);
    parse(text);
    ck_assert(lines == 0 && strlen(options.log) == 4095);
    path[4095] = 'x';
    parse(text);
    ck_assert(lines == 1 && options.log[0] == '\0');
}

TEST(the_whole_may_have_16_kib)
{
    static char text[16 * KIB + 1];
    snprintf(text, sizeof text, "%*s", 16 * (int)KIB, "stats");
    parse(text);
    ck_assert(lines == 0 && options.stats == 1);
}

TEST(text_past_the_limits_is_refused)
{
    static char text[OPTIONS_LENGTH_MAX + 2] = "stats:log=";
    memset(text + strlen(text), 'x', OPTION_PATH_MAX);
    parse(text);
    ck_assert(lines == 1 && options.stats == 1 && options.log[0] == '\0');
    memset(text + 6, ':', OPTIONS_LENGTH_MAX - 5);
    parse(text);
    ck_assert(lines == 1 && options.stats == 0);
}

TEST(the_help_is_whole_and_names_only_keys_that_exist)
{
    char help[sizeof said];
    options_explain(note);
    memcpy(help, said, sizeof help);
    ck_assert_ptr_nonnull(strstr(help, "print this list"));
    for (const char *line = strchr(help, '\n'); line != NULL; line = strchr(line + 1, '\n')) {
        char setting[64];
        snprintf(setting, sizeof setting, "%.*s=", (int)strcspn(line + 1, "="), line + 1);
        parse(setting);
        ck_assert_msg(lines == 0 || strstr(said, "unknown") == NULL, "%s", said);
    }
}

TEST(the_help_has_the_syntax_and_then_two_columns)
{
    options_explain(note);
    ck_assert_ptr_eq(strstr(said, "PICKET_OPTIONS=key=value:key=value"), said);
    ck_assert_ptr_nonnull(strstr(said, "\n  mode=hardened|debug|guard|exact    how hard to look\n"
                                       "  on_fault=abort|continue            what to do after"));
}

TEST(the_mode_and_other_options_decide_what_is_held_back_and_guarded)
{
    static const struct {
        const char *text;
        bool quarantines_small, guards_all, guards_by_stack;
    } runs[] = {{"", false, false, false},          {"quarantine=256k", true, false, false},
                {"mode=debug", true, false, false}, {"mode=guard", true, true, true},
                {"mode=exact", true, true, true},   {"budget_guards", false, false, true},
                {"focus=1", false, false, true}};
    for (size_t i = 0; i < COUNT_OF(runs); i++) {
        parse(runs[i].text);
        ck_assert_int_eq(options_quarantine_small_blocks(&options), runs[i].quarantines_small);
        ck_assert_int_eq(options_guard_every_block(&options), runs[i].guards_all);
        ck_assert_int_eq(options_guard_by_stack(&options), runs[i].guards_by_stack);
    }
}
