#include "cli/options.h"
#include "capture.h"
#include "cli/words.h"

struct settings {
    bool leaks;
    const char *output;
    uint64_t size;
    int mode;
};

static const char *const modes[] = {"slow", "quick", NULL};

static const struct option_spec specs[] = {
    {"leaks", 'l', NULL, "Find leaks", OPTION_FLAG, .field = offsetof(struct settings, leaks)},
    {"output", 'o', "FILE", "Write here", OPTION_TEXT, .field = offsetof(struct settings, output)},
    {"heap-size", 0, "SIZE", "Use this much", OPTION_SIZE, offsetof(struct settings, size),
     .minimum = 2, .maximum = 4096},
    {"mode", 0, "NAME", "Go so", OPTION_CHOICE, offsetof(struct settings, mode), .choices = modes},
};

static struct settings settings;
static struct arguments arguments;

static bool parse(enum operand_rule rule, const char *text)
{
    static char line[200];
    static char *words[16];
    const struct command command = {"try", "",    "Tries.",        NULL, "FILE",
                                    rule,  specs, COUNT_OF(specs), NULL};
    snprintf(line, sizeof line, "try %s", text);
    const size_t count = split_words(line, words, COUNT_OF(words) - 1);
    words[count] = NULL;
    return options_parse(&command, (int)count, words, &settings, &arguments);
}

TEST(options_stand_on_either_side_of_a_file)
{
    ck_assert(parse(OPERAND_REQUIRED, "-lo out file --heap-size=4k --mode QUICK"));
    ck_assert(settings.leaks && settings.size == 4096 && settings.mode == 1);
    ck_assert_str_eq(settings.output, "out");
    ck_assert_str_eq(arguments.operands[0], "file");
}

TEST(a_command_keeps_its_own_options)
{
    ck_assert(parse(OPERAND_COMMAND, "-o out ls --leaks"));
    ck_assert_str_eq(arguments.operands[1], "--leaks");
    ck_assert(parse(OPERAND_COMMAND, "-- -l -- -h"));
    ck_assert_str_eq(arguments.operands[0], "-l");
    ck_assert_str_eq(arguments.operands[2], "-h");
    ck_assert(!settings.leaks);
}

static const char *const mistakes[][2] = {
    {"f --leask", "unknown option '--leask'; did you mean '--leaks'?"},
    {"f --heap=2k", "unknown option '--heap'; did you mean '--heap-size'?"},
    {"f --size 2k", "did you mean '--heap-size'?"},
    {"f -heap-size 2k", "did you mean '--heap-size'?"},
    {"f -mode quick", "did you mean '--mode'?"},
    {"f --zzzzzz", "'picket try --help' lists them"},
    {"f --leaks=1", "--leaks takes no value"},
    {"f -o", "--output needs a value: FILE"},
    {"f --heap-size -4", "--heap-size: '-4' is negative"},
    {"f --heap-size 1", "under the minimum, 2"},
    {"f --heap-size 5k", "over the maximum, 4096"},
    {"f --mode fast", "'fast' is not slow or quick"},
    {"", "try needs a FILE"},
    {"f g", "'g' is one too many"},
};

TEST_ROUNDS(mistakes_are_named, COUNT_OF(mistakes))
{
    capture(stderr);
    ck_assert(!parse(OPERAND_REQUIRED, mistakes[round][0]));
    ck_assert_int_eq(arguments.exit_code, EXIT_TROUBLE);
    ck_assert_msg(strstr(captured(stderr), mistakes[round][1]) != NULL, "%s", captured(stderr));
}

TEST(help_comes_from_the_table)
{
    capture(stdout);
    ck_assert(!parse(OPERAND_COMMAND, "--help"));
    ck_assert_int_eq(arguments.exit_code, EXIT_OK);
    ck_assert_str_eq(captured(stdout), "Usage: picket try [OPTION]... -- FILE [ARGUMENT]...\n\n"
                                       "Tries.\n\nOptions:\n"
                                       "  -l, --leaks             Find leaks\n"
                                       "  -o, --output FILE       Write here\n"
                                       "      --heap-size SIZE    Use this much\n"
                                       "      --mode NAME         Go so. NAME is slow or quick\n"
                                       "  -h, --help              Show this help\n");
}
