#include "cli/words.h"
#include "capture.h"
#include "cli/terminal.h"

static const struct {
    const char *text;
    uint64_t size;
} sizes[] = {
    {"0", 0},         {"010", 10},
    {"4k", 4096},     {"4KB", 4096},
    {"100B", 100},    {"1MiB", 1 << 20},
    {"2g", 1U << 31}, {"0x400", 1024},
    {"0XaB", 171},    {"18446744073709551615", UINT64_MAX},
};

TEST_ROUNDS(sizes_are_read_as_people_write_them, COUNT_OF(sizes))
{
    uint64_t size = 1;
    ck_assert_ptr_null(parse_size(sizes[round].text, &size));
    ck_assert_uint_eq(size, sizes[round].size);
}

static const char *const bad_sizes[][2] = {
    {"", "is not a number"},
    {"0x", "is not a number"},
    {"k", "is not a number"},
    {"-1", "is negative"},
    {"18446744073709551616", "is too large"},
    {"0x10000000000000000", "is too large"},
    {"17179869184G", "is too large"},
    {"1.5k", "is not a size"},
    {"1,024", "is not a size"},
    {"0x4k", "is not a size"},
    {"1e3", "is not a size"},
};

TEST_ROUNDS(bad_sizes_name_their_cause, COUNT_OF(bad_sizes))
{
    uint64_t size = 0;
    const char *problem = parse_size(bad_sizes[round][0], &size);
    ck_assert(problem != NULL && strstr(problem, bad_sizes[round][1]) == problem);
}

TEST(words_end_at_blanks_and_comments)
{
    char line[] = " \tone\xC2\xA0two#2  three # four";
    char *words[5];
    ck_assert_uint_eq(split_words(line, words, 5), 3);
    ck_assert_str_eq(words[0], "one");
    ck_assert_str_eq(words[1], "two#2");
    ck_assert_str_eq(words[2], "three");
}

TEST(only_harmless_text_reaches_a_terminal)
{
    capture(stdout);
    print_escaped(stdout, "é→😀 \033[2J\n\xC2\x9B \xE2\x80\xA8 \xC0\xAF \xED\xA0\x80 \xE2\x86");
    ck_assert_str_eq(captured(stdout), "é→😀 \\x1b[2J\\x0a\\xc2\\x9b \\xe2\\x80\\xa8 \\xc0\\xaf "
                                       "\\xed\\xa0\\x80 \\xe2\\x86");
}
