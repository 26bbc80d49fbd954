/* The `picket` command: finds the subcommand and hands over. */
#include "cli/command.h"
#include "cli/survive.h"
#include "cli/terminal.h"
#include "cli/words.h"

#include <picket/picket.h>

#include <errno.h>
#include <signal.h>
#include <string.h>

static const struct command *const commands[] = {
    &run_command, &symbolize_command, &shell_command, &record_command, &replay_command, NULL,
};

static void print_help(FILE *out)
{
    fputs("Usage: picket SUBCOMMAND [OPTION]...\n\n"
          "Find heap mistakes, and see how a heap behaves.\n\nSubcommands:\n",
          out);
    for (const struct command *const *command = commands; *command != NULL; command++) {
        fprintf(out, "  %-11s %s\n", (*command)->name, (*command)->summary);
    }
    fputs("\nOptions:\n"
          "  -h, --help  Show this help; after a subcommand, show its own\n"
          "  --version   Show the version\n\n"
          "Exit status: 0 for success, 1 for findings, 2 for wrong usage or bad input.\n"
          "Output to a terminal is in colour unless NO_COLOR is set.\n",
          out);
}

static int refuse(const char *word)
{
    struct nearest nearest = nearest_to(word);
    for (const struct command *const *command = commands; *command != NULL; command++) {
        nearest_consider(&nearest, (*command)->name);
    }
    nearest_consider(&nearest, "--help");
    nearest_consider(&nearest, "--version");
    const char *kind = word[0] == '-' ? "option" : "subcommand";
    if (nearest.best != NULL) {
        complain("unknown %s '%s'; did you mean '%s'?", kind, word, nearest.best);
    } else {
        complain("unknown %s '%s'; 'picket --help' lists them", kind, word);
    }
    return EXIT_TROUBLE;
}

static int run_subcommand(int argc, char **argv)
{
    for (const struct command *const *command = commands; *command != NULL; command++) {
        if (strcmp(argv[0], (*command)->name) == 0) {
            return (*command)->run(argc, argv);
        }
    }
    return refuse(argv[0]);
}

static bool asks_for_help(const char *word)
{
    return strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0 || strcmp(word, "help") == 0;
}

static int dispatch(int argc, char **argv)
{
    if (argc < 2) {
        print_help(stderr);
        return EXIT_TROUBLE;
    }
    if (strcmp(argv[1], "--version") == 0) {
        puts("picket " PICKET_VERSION);
        return EXIT_OK;
    }
    if (!asks_for_help(argv[1])) {
        return run_subcommand(argc - 1, argv + 1);
    }
    if (argc == 2) {
        print_help(stdout);
        return EXIT_OK;
    }
    char flag[] = "--help";
    char *request[] = {argv[2], flag, NULL};
    return run_subcommand(2, request);
}

static int dispatch_and_flush(int argc, char **argv)
{
    const int status = dispatch(argc, argv);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        complain("cannot write the output: %s", strerror(errno));
        return EXIT_TROUBLE;
    }
    return status;
}

int main(int argc, char **argv)
{
    survive_signal(SIGXFSZ);
    return call_with_enough_stack(dispatch_and_flush, argc, argv);
}
