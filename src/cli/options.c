/* Parsing a subcommand's arguments, and printing its help. */
#include "cli/options.h"

#include "cli/terminal.h"
#include "cli/words.h"

#include <assert.h>
#include <getopt.h>
#include <inttypes.h>
#include <string.h>

#define HELP_WIDTH  80
#define HELP_COLUMN 26
#define PHRASE_MAX  512

/* getopt_long gives this plus its index for an option that was spelled out. */
#define LONG_CODE 256

static const struct option_spec help_option = {
    .name = "help", .letter = 'h', .help = "Show this help"};

/* Every subcommand has --help after its own options. */
static const struct option_spec *option_at(const struct command *command, size_t index)
{
    return index < command->option_count ? &command->options[index] : &help_option;
}

/* The cursor is at `indent` already. */
static void print_wrapped(FILE *out, const char *text, int indent)
{
    for (int column = indent; *text != '\0'; text += strspn(text, " ")) {
        const int length = (int)strcspn(text, " \n");
        if (length == 0 || (column > indent && column + 1 + length > HELP_WIDTH)) {
            fprintf(out, "\n%*s", indent, "");
            column = indent;
        }
        column += fprintf(out, "%s%.*s", column > indent ? " " : "", length, text);
        text += length != 0 ? length : 1;
    }
    fputc('\n', out);
}

static void print_option(FILE *out, const struct option_spec *option)
{
    int column = option->letter != 0 ? fprintf(out, "  -%c, ", option->letter) //
                                     : fprintf(out, "      ");
    column += fprintf(out, "--%s", option->name);
    if (option->value != NULL) {
        column += fprintf(out, " %s", option->value);
    }
    if (column + 2 > HELP_COLUMN) {
        fputc('\n', out);
        column = 0;
    }
    fprintf(out, "%*s", HELP_COLUMN - column, "");

    char names[PHRASE_MAX];
    char help[2 * PHRASE_MAX];
    if (option->kind == OPTION_CHOICE) {
        snprintf(help, sizeof help, "%s. %s is %s", option->help, option->value,
                 list_names(option->choices, names, sizeof names));
    }
    print_wrapped(out, option->kind == OPTION_CHOICE ? help : option->help, HELP_COLUMN);
}

static void print_help(const struct command *command, FILE *out)
{
    static const char *const around[][2] = {
        [OPERAND_OPTIONAL] = {"[", "]"},
        [OPERAND_REQUIRED] = {"", ""},
        [OPERAND_COMMAND] = {"-- ", " [ARGUMENT]..."},
    };
    fprintf(out, "Usage: picket %s [OPTION]... %s%s%s\n\n", command->name, around[command->rule][0],
            command->operand, around[command->rule][1]);
    print_wrapped(out, command->description, 0);
    fputs("\nOptions:\n", out);
    for (size_t i = 0; i <= command->option_count; i++) {
        print_option(out, option_at(command, i));
    }
    if (command->epilogue != NULL) {
        fprintf(out, "\n%s", command->epilogue);
    }
}

static bool check_value(const struct option_spec *option, const char *text, const char *problem)
{
    return problem == NULL || complain("--%s: '%s' %s", option->name, text, problem);
}

static bool store_number(const struct option_spec *option, const char *text, uint64_t *field)
{
    if (!check_value(option, text,
                     (option->kind == OPTION_SIZE ? parse_size : parse_number)(text, field))) {
        return false;
    }
    if (*field < option->minimum) {
        return complain("--%s: '%s' is under the minimum, %" PRIu64, option->name, text,
                        option->minimum);
    }
    if (option->maximum != 0 && *field > option->maximum) {
        return complain("--%s: '%s' is over the maximum, %" PRIu64, option->name, text,
                        option->maximum);
    }
    return true;
}

static bool store_choice(const struct option_spec *option, const char *text, int *field)
{
    char names[PHRASE_MAX];
    *field = find_name(option->choices, text);
    return *field >= 0 || complain("--%s: '%s' is not %s", option->name, text,
                                   list_names(option->choices, names, sizeof names));
}

static bool store(const struct option_spec *option, const char *text, void *settings)
{
    void *field = (char *)settings + option->field;
    switch (option->kind) {
    case OPTION_FLAG:
        *(bool *)field = true;
        return true;
    case OPTION_TEXT:
        *(const char **)field = text;
        return true;
    case OPTION_CHOICE:
        return store_choice(option, text, field);
    case OPTION_CUSTOM:
        return check_value(option, text, option->parse(text, field));
    default:
        return store_number(option, text, field);
    }
}

/* The table as getopt_long wants it. */
struct getopt_tables {
    struct option names[OPTIONS_MAX + 2];
    char letters[2 * OPTIONS_MAX + 5];
};

static void make_tables(const struct command *command, struct getopt_tables *tables)
{
    assert(command->option_count <= OPTIONS_MAX);
    memset(tables, 0, sizeof *tables);
    char *letter = stpcpy(tables->letters, command->rule == OPERAND_COMMAND ? "+:" : ":");
    for (size_t i = 0; i <= command->option_count; i++) {
        const struct option_spec *option = option_at(command, i);
        const int takes = option->kind == OPTION_FLAG ? no_argument : required_argument;
        tables->names[i] = (struct option){option->name, takes, NULL, LONG_CODE + (int)i};
        if (option->letter != 0) {
            *letter++ = option->letter;
            letter = stpcpy(letter, takes == required_argument ? ":" : "");
        }
    }
}

static const struct option_spec *option_for(const struct command *command, int code)
{
    for (size_t i = 0; i <= command->option_count; i++) {
        const struct option_spec *option = option_at(command, i);
        if (code == LONG_CODE + (int)i || (code != 0 && code == option->letter)) {
            return option;
        }
    }
    return NULL;
}

static void refuse_unknown(const struct command *command, const char *word)
{
    char typed[PHRASE_MAX];
    snprintf(typed, sizeof typed, "%.*s", (int)strcspn(word, "="), word);
    struct nearest nearest = nearest_to(typed);
    for (size_t i = 0; i <= command->option_count; i++) {
        nearest_consider(&nearest, option_at(command, i)->name);
    }
    if (nearest.best != NULL) {
        complain("unknown option '%s'; did you mean '--%s'?", typed, nearest.best);
    } else {
        complain("unknown option '%s'; 'picket %s --help' lists them", typed, command->name);
    }
}

/* The word that getopt_long reads next. It steps over operands. */
static const char *next_option_word(int argc, char **argv)
{
    for (int i = optind > 0 ? optind : 1; i < argc; i++) {
        if (argv[i][0] == '-' && argv[i][1] != '\0') {
            return argv[i];
        }
    }
    return "";
}

/* Whether `word` is --name or --name=value, or else letters and not a name short of a dash. */
static bool is_spelled_right(const char *word, const struct option_spec *option)
{
    if (word[1] == '-') {
        return strcspn(word + 2, "=") == strlen(option->name);
    }
    return option != &help_option || word[2] == '\0';
}

/* The option that getopt_long found in `word`, or NULL after a complaint. */
static const struct option_spec *identify(const struct command *command, int code, const char *word)
{
    const bool refused = code == '?' || code == ':';
    const struct option_spec *option = option_for(command, refused ? optopt : code);
    if (option == NULL || !is_spelled_right(word, option)) {
        refuse_unknown(command, word);
        return NULL;
    }
    if (code == ':') {
        complain("--%s needs a value: %s", option->name, option->value);
    } else if (code == '?') {
        complain("--%s takes no value", option->name);
    }
    return refused ? NULL : option;
}

static bool check_operands(const struct command *command, char **operands)
{
    if (operands[0] == NULL) {
        return command->rule == OPERAND_OPTIONAL ||
               complain("%s needs a %s; see 'picket %s --help'", command->name, command->operand,
                        command->name);
    }
    return command->rule == OPERAND_COMMAND || operands[1] == NULL ||
           complain("%s takes one %s, so '%s' is one too many", command->name, command->operand,
                    operands[1]);
}

bool options_parse(const struct command *command, int argc, char **argv, void *settings,
                   struct arguments *arguments)
{
    struct getopt_tables tables;
    make_tables(command, &tables);
    *arguments = (struct arguments){argv + argc, EXIT_TROUBLE};
    for (optind = 0;;) {
        const char *word = next_option_word(argc, argv);
        const int code = getopt_long(argc, argv, tables.letters, tables.names, NULL);
        if (code == -1) {
            arguments->operands = argv + optind;
            return check_operands(command, arguments->operands);
        }
        const struct option_spec *option = identify(command, code, word);
        if (option == &help_option) {
            print_help(command, stdout);
            arguments->exit_code = EXIT_OK;
            return false;
        }
        if (option == NULL || !store(option, optarg, settings)) {
            return false;
        }
    }
}
