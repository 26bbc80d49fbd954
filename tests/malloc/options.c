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
        "key=0",
        "log=",
        "log%=a%2",
        "log%=a%zz",
        "log%=a%00",
        "stats%=1",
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
