/* `picket shell`: its options, and where its commands come from. */
#include "cli/options.h"
#include "cli/policy.h"
#include "cli/shell/prompt.h"
#include "cli/shell/session.h"

#include <inttypes.h>
#include <string.h>
#include <unistd.h>

struct shell_settings {
    struct demo_setup setup;
    bool echo, step;
};

#define FIELD(name) .field = offsetof(struct shell_settings, name)

static const struct option_spec options[] = {
    {"heap-size", 's', "SIZE", "Use a buffer of SIZE bytes, from 1k to 1GiB. Default: 1MiB",
     OPTION_SIZE, FIELD(setup.size), .minimum = PICKET_HEAP_MIN_SIZE, .maximum = DEMO_SIZE_MAX},
    {"policy", 'p', "NAME", POLICY_HELP, OPTION_CUSTOM, FIELD(setup.policy), .parse = parse_policy},
    {"quarantine", 0, "SIZE",
     "Keep up to SIZE bytes of freed blocks from reuse, and one block for each 256. Default: none",
     OPTION_SIZE, FIELD(setup.quarantine_bytes), .maximum = DEMO_SIZE_MAX},
    {"quarantine-slots", 0, "N", "Keep up to N freed blocks from reuse", OPTION_NUMBER,
     FIELD(setup.quarantine_slots), .maximum = DEMO_SIZE_MAX},
    {"echo", 0, NULL, "Print each line of the script before its result", OPTION_FLAG, FIELD(echo)},
    {"step", 0, NULL, "Open the prompt, and run one command of SCRIPT for each empty line",
     OPTION_FLAG, FIELD(step)},
};

static void greet(const struct session *session)
{
    printf("A heap of %" PRIu64 " bytes, %s fit. Try 'alloc 100', 'dump' or 'help'.\n",
           session->demo.setup.size, policy_names[session->demo.setup.policy]);
    if (session->script != NULL) {
        puts("Enter runs the script's next command, and 'continue' runs the rest.");
    }
}

static void run_prompt_line(struct session *session, char *line)
{
    if (line[0] == '\0' && session->script != NULL) {
        session->lines_due = 1;
    }
    (void)session_execute(session, line, (struct location){NULL, 0});
    if (session->script != NULL && !session->finished) {
        session_advance(session);
        /* A script's `quit` ends only the script, so that its heap can still be looked at. */
        if (session->script == NULL || session->finished) {
            session->script = NULL;
            session->finished = false;
            puts("The script has ended.");
        }
    }
}

static int run_prompt(struct session *session)
{
    struct prompt prompt;
    if (!prompt_open(&prompt)) {
        return EXIT_TROUBLE;
    }
    greet(session);
    for (char *line = NULL; !session->finished && (line = prompt_read(&prompt)) != NULL;) {
        run_prompt_line(session, line);
    }
    const bool failed = prompt.input.failed;
    prompt_close(&prompt);
    return failed ? EXIT_TROUBLE : EXIT_OK;
}

static int run_script(struct session *session, const char *path, bool stepping)
{
    struct lines script;
    if (!lines_open(&script, path)) {
        return EXIT_TROUBLE;
    }
    session->script = &script;
    session->lines_due = stepping ? 0 : UINT64_MAX;
    session_advance(session);
    const int status = stepping ? run_prompt(session) : EXIT_OK;
    session->script = NULL;
    lines_close(&script);
    return session->script_went_wrong ? EXIT_TROUBLE : status;
}

static int run(int argc, char **argv)
{
    struct shell_settings settings = {.setup.size = DEMO_SIZE_DEFAULT};
    struct arguments arguments;
    if (!options_parse(&shell_command, argc, argv, &settings, &arguments)) {
        return arguments.exit_code;
    }
    const char *path = arguments.operands[0] != NULL ? arguments.operands[0] : "-";
    const bool from_input = strcmp(path, "-") == 0;
    if (settings.step && from_input) {
        complain("--step needs a SCRIPT in a file");
        return EXIT_TROUBLE;
    }
    struct session session = {.size_limit = DEMO_SIZE_MAX,
                              .echoing = settings.echo || settings.step};
    const char *problem = demo_start(&session.demo, &settings.setup);
    if (problem != NULL) {
        complain("cannot make the heap: %s", problem);
        return EXIT_TROUBLE;
    }
    const int status = from_input && isatty(STDIN_FILENO)
                           ? run_prompt(&session)
                           : run_script(&session, path, settings.step);
    demo_end(&session.demo);
    return status;
}

const struct command shell_command = {
    .name = "shell",
    .summary = "Allocate, free and make mistakes by hand, and see what the heap does",
    .description = "Runs commands on a demo heap: from SCRIPT, from a pipe, or at a 'heap>' prompt "
                   "with history and completion. The command 'help' lists them. A mistake with "
                   "memory is reported, and the shell goes on.",
    .epilogue = "Exit status: 0, or 2 for wrong usage or a script with a line that cannot run.\n",
    .operand = "SCRIPT",
    .rule = OPERAND_OPTIONAL,
    .options = options,
    .option_count = COUNT_OF(options),
    .run = run,
};
