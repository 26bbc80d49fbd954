/* picket run: runs a command on the process allocator, and shows its reports with source lines. */
#include "cli/options.h"
#include "cli/run/advice.h"
#include "cli/run/digest.h"
#include "cli/run/failures.h"
#include "cli/run/launch.h"
#include "cli/run/pinpoint.h"
#include "cli/run/spare_signal.h"
#include "cli/survive.h"
#include "cli/words.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define NO_CHOICE (-1)
#define NO_NUMBER UINT64_MAX

enum {
    MODE_DEBUG,
    MODE_GUARD,
    MODE_HARDENED,
    MODE_EXACT
};

static const char *const modes[] = {[MODE_DEBUG] = "debug",
                                    [MODE_GUARD] = "guard",
                                    [MODE_HARDENED] = "hardened",
                                    [MODE_EXACT] = "exact",
                                    NULL};
static const char *const sides[] = {"back", "front", NULL};
static const char *const methods[] = {"auto", "mprotect", "markers", NULL};

/* A flag and its opposite. */
struct choice {
    bool on, off;
};

struct run_settings {
    int mode, guard_side, guard_method;
    uint64_t sample, guard_memory, quarantine, verify_every, focus, holders;
    int report_on;
    bool keep_going, leaks, stats, pinpoint;
    struct choice libc_checks, budget_guards;
    const char *log;
    struct failure_settings fail;
    struct digest_settings digest;
};

#define FIELD(name) .field = offsetof(struct run_settings, name)

static const struct option_spec options[] = {
    {"mode", 'm', "MODE", "How to check (default debug)", OPTION_CHOICE, FIELD(mode),
     .choices = modes},
    {"keep-going", 'k', NULL, "Go on after a finding, where the program can", OPTION_FLAG,
     FIELD(keep_going)},
    {"leaks", 0, NULL, "As each process ends, report the blocks that nothing points to",
     OPTION_FLAG, FIELD(leaks)},
    {"holders", 0, "N", "As each process ends, list the N stacks that hold the most memory",
     OPTION_NUMBER, FIELD(holders), .minimum = 1, .maximum = INT32_MAX},
    {"report-on", 0, "SIGNAL",
     "At this signal, such as USR2, check the heap, list its holders and go on", OPTION_CUSTOM,
     FIELD(report_on), .parse = spare_signal_parse},
    {"pinpoint", 0, NULL,
     "After damage that was noticed late, run the command again to find the line that did it",
     OPTION_FLAG, FIELD(pinpoint)},
    {"focus", 0, "NAME", "Make that second run by hand, with the name that a report gave",
     OPTION_NUMBER, FIELD(focus), .minimum = 1, .maximum = SIZE_MAX / 2},
    {"no-libc-checks", 0, NULL, "Do not check the memory that libc's functions are given",
     OPTION_FLAG, FIELD(libc_checks.off)},
    {"libc-checks", 0, NULL, "Check it in hardened mode too", OPTION_FLAG, FIELD(libc_checks.on)},
    {"no-budget-guards", 0, NULL, "In debug mode, do not guard the blocks of cold stacks",
     OPTION_FLAG, FIELD(budget_guards.off)},
    {"budget-guards", 0, NULL, "Guard them in hardened mode too", OPTION_FLAG,
     FIELD(budget_guards.on)},
    {"guard", 0, "SIDE",
     "Which end of a block meets the guard page (default back); implies "
     "--mode guard unless --mode or --sample is given",
     OPTION_CHOICE, FIELD(guard_side), .choices = sides},
    {"sample", 0, "N", "Outside guard mode, guard one block in N", OPTION_NUMBER, FIELD(sample),
     .minimum = 1, .maximum = INT32_MAX},
    {"guard-memory", 0, "SIZE", "Spend at most this on guarded blocks; near it, fewer are guarded",
     OPTION_SIZE, FIELD(guard_memory)},
    {"guard-method", 0, "METHOD", "How guard pages are made (default auto)", OPTION_CHOICE,
     FIELD(guard_method), .choices = methods},
    {"quarantine", 0, "SIZE", "Hold this much freed memory back from reuse, such as 256M",
     OPTION_SIZE, FIELD(quarantine)},
    {"verify-every", 0, "N", "Check the whole heap every N calls, to find damage sooner",
     OPTION_NUMBER, FIELD(verify_every), .minimum = 1, .maximum = INT32_MAX},
    {"fail-nth", 0, "N", "Make the Nth allocation of each process fail", OPTION_NUMBER,
     FIELD(fail.nth), .minimum = 1, .maximum = SIZE_MAX},
    {"fail-rate", 0, "RATE", "Make allocations fail by chance, such as 0.01 or 1%", OPTION_CUSTOM,
     FIELD(fail.per_million), .parse = parse_rate},
    {"fail-seed", 0, "N", "Choose other allocations for --fail-rate (default 0)", OPTION_NUMBER,
     FIELD(fail.seed), .maximum = SIZE_MAX},
    {"fail-each", 0, NULL,
     "Run the command again for each distinct allocation stack, failing that one, and "
     "report those that it does not survive",
     OPTION_FLAG, FIELD(fail.each)},
    {"fail-timeout", 0, "SECONDS",
     "When one of those runs has hung (default 10 times the first, plus 5)", OPTION_NUMBER,
     FIELD(fail.timeout), .minimum = 1, .maximum = INT32_MAX},
    {"fail-stack", 0, "NAME", "Repeat one of those runs, by the name that it reported",
     OPTION_NUMBER, FIELD(fail.stack), .minimum = 1, .maximum = SIZE_MAX},
    {"stats", 0, NULL, "Show the heap's figures as each process ends", OPTION_FLAG, FIELD(stats)},
    {"log", 0, "FILE", "Write reports to FILE instead of standard error; - is standard output",
     OPTION_TEXT, FIELD(log)},
    DIGEST_OPTIONS(offsetof(struct run_settings, digest),
                   "Exit with N after a finding (default 1); 0 keeps the command's status"),
};

static void pass_choice(struct library_options *library, const char *key, const char *const *names,
                        int choice)
{
    if (choice != NO_CHOICE) {
        library_option(library, key, names[choice]);
    }
}

static void pass_number(struct library_options *library, const char *key, uint64_t number)
{
    if (number != NO_NUMBER) {
        library_number(library, key, number);
    }
}

static void pass_switch(struct library_options *library, const char *key, struct choice choice)
{
    if (choice.on || choice.off) {
        library_number(library, key, choice.on);
    }
}

static int mode_from_flags(const struct run_settings *settings)
{
    const bool guards_all = settings->guard_side != NO_CHOICE && settings->sample == NO_NUMBER;
    return settings->mode == NO_CHOICE && guards_all ? MODE_GUARD : settings->mode;
}

/* The last that PICKET_OPTIONS names, or else the default. */
static int inherited_mode(void)
{
    int mode = MODE_DEBUG;
    for (const char *rest = getenv("PICKET_OPTIONS"); rest != NULL; rest = strchr(rest, ':')) {
        char key[16];
        char value[16];
        rest += *rest == ':';
        const bool is_mode = sscanf(rest, " %15[a-zA-Z] = %15[a-zA-Z]", key, value) == 2 &&
                             strcasecmp(key, "mode") == 0;
        for (int each = 0; is_mode && modes[each] != NULL; each++) {
            mode = strcasecmp(value, modes[each]) == 0 ? each : mode;
        }
    }
    return mode;
}

static int effective_mode(const struct run_settings *settings)
{
    return mode_from_flags(settings) != NO_CHOICE ? mode_from_flags(settings) : inherited_mode();
}

/* A flag overrides PICKET_OPTIONS, which overrides the defaults. */
static char *options_for_library(const struct run_settings *settings)
{
    struct library_options library = {0};
    library_option(&library, "mode", modes[MODE_DEBUG]);
    pass_switch(&library, "budget_guards",
                (struct choice){.on = effective_mode(settings) == MODE_DEBUG});
    pass_switch(&library, "libc_checks",
                (struct choice){.off = effective_mode(settings) == MODE_HARDENED});
    library_inherit(&library);
    pass_choice(&library, "mode", modes, mode_from_flags(settings));
    pass_switch(&library, "budget_guards", settings->budget_guards);
    pass_switch(&library, "libc_checks", settings->libc_checks);
    pass_number(&library, "focus", settings->focus);
    pass_choice(&library, "guard", sides, settings->guard_side);
    pass_choice(&library, "guard_method", methods, settings->guard_method);
    pass_number(&library, "sample", settings->sample);
    pass_number(&library, "guard_memory", settings->guard_memory);
    pass_number(&library, "quarantine", settings->quarantine);
    pass_number(&library, "verify_every", settings->verify_every);
    if (settings->keep_going) {
        library_option(&library, "on_fault", "continue");
    }
    library_number_if_set(&library, "leaks", settings->leaks);
    library_number_if_set(&library, "holders", settings->holders);
    library_number_if_set(&library, "report_on", (uint64_t)settings->report_on);
    library_number_if_set(&library, "stats", settings->stats);
    failures_pass(&settings->fail, &library);
    return library.text;
}

/* A correct program gets no word at all. */
static void print_summary(const struct digest *digest, const struct run_settings *settings)
{
    if (digest->findings == 0) {
        return;
    }
    print_styled(stderr, STYLE_BOLD, "picket: %zu finding%s", digest->findings,
                 plural(digest->findings));
    if (digest->repeats != 0) {
        fprintf(stderr, ", %zu repeat%s not shown", digest->repeats, plural(digest->repeats));
    }
    if (digest->suppressed != 0) {
        fprintf(stderr, ", %zu suppressed", digest->suppressed);
    }
    if (digest->has_log_file) {
        fputs("; see ", stderr);
        print_escaped(stderr, settings->log);
    }
    fputc('\n', stderr);
}

static bool flags_agree(const struct run_settings *settings)
{
    const bool focuses = settings->pinpoint || settings->focus != NO_NUMBER;
    if (settings->libc_checks.on && settings->libc_checks.off) {
        return complain("--libc-checks and --no-libc-checks contradict each other");
    }
    if (settings->budget_guards.on && settings->budget_guards.off) {
        return complain("--budget-guards and --no-budget-guards contradict each other");
    }
    if (settings->libc_checks.on && !HAVE_INTERCEPT) {
        return complain("this build cannot check libc's calls; that needs glibc 2.34 or later");
    }
    if (focuses && effective_mode(settings) == MODE_HARDENED) {
        return complain("--pinpoint and --focus need stacks, which hardened mode does not keep");
    }
    if (settings->pinpoint && settings->fail.each) {
        return complain("--pinpoint cannot go with --fail-each; give it with --fail-stack");
    }
    return failures_check(&settings->fail);
}

static int run_as_asked(struct launch *launch, const struct run_settings *settings,
                        struct digest *digest)
{
    if (settings->fail.each) {
        return fail_each(launch, digest, &settings->fail);
    }
    return settings->pinpoint ? pinpoint(launch, digest) : launch_run(launch);
}

/* Returns 0, or an exit code after a complaint. */
static int check_command(struct launch *launch, const struct run_settings *settings,
                         const char *arguments, struct digest *digest)
{
    if (!digest_open(digest, &settings->digest, launch->program)) {
        return EXIT_TROUBLE;
    }
    digest->hides_repeats = digest->follows_command = true;
    digest->arguments = arguments;
    digest->out = digest->fallback = stderr;
    launch->on_report = digest_report;
    launch->mentions_survivors = true;
    launch->context = digest;
    const bool can_report =
        settings->log == NULL ||
        digest_log_to(digest, settings->log, &settings->digest, launch->program);
    const int failure = can_report ? run_as_asked(launch, settings, digest) : EXIT_TROUBLE;
    if (failure != 0) {
        digest_abandon(digest);
        print_summary(digest, settings);
        return failure;
    }
    const bool written = digest_close(digest, &launch->wait_status);
    print_summary(digest, settings);
    if (digest->findings == 0) {
        advise(launch, digest, &settings->fail);
    }
    return written ? 0 : EXIT_TROUBLE;
}

static int run(int argc, char **argv)
{
    struct run_settings settings = {.mode = NO_CHOICE,
                                    .guard_side = NO_CHOICE,
                                    .guard_method = NO_CHOICE,
                                    .sample = NO_NUMBER,
                                    .guard_memory = NO_NUMBER,
                                    .quarantine = NO_NUMBER,
                                    .verify_every = NO_NUMBER,
                                    .focus = NO_NUMBER,
                                    .digest.error_exit_code = EXIT_FINDINGS};
    struct arguments arguments;
    if (!options_parse(&run_command, argc, argv, &settings, &arguments)) {
        return arguments.exit_code;
    }
    if (!flags_agree(&settings)) {
        return EXIT_TROUBLE;
    }
    struct launch launch;
    int failure = launch_prepare(&launch, arguments.operands);
    if (failure != 0) {
        return failure;
    }
    if (HAVE_INTERCEPT) {
        launch_add_intercept(&launch);
    }
    setvbuf(stderr, NULL, _IOLBF, 0); /* the command's lines must not land inside ours */
    survive_signal(SIGPIPE);
    struct digest digest;
    char *library_options = options_for_library(&settings);
    launch.options = library_options;
    char *quoted = pinpoint_arguments(argv + 1, arguments.operands);
    failure = check_command(&launch, &settings, quoted, &digest);
    free(quoted);
    free(library_options);
    if (failure != 0) {
        return failure;
    }
    if (digest.findings != 0 && settings.digest.error_exit_code != 0) {
        return (int)settings.digest.error_exit_code;
    }
    return launch_pass_on(launch.wait_status);
}

const struct command run_command = {
    .name = "run",
    .summary = "Find a program's heap mistakes, without rebuilding it",
    .description =
        "Run COMMAND and the programs that it starts with Picket as their malloc, and report heap "
        "mistakes with their source lines. Input, output, signals and the exit status pass "
        "through. A program built with -g gets files and lines; any other gets function names "
        "where it has them.",
    .epilogue = "Modes:\n"
                "  debug     checks libc's calls, guards the blocks of cold stacks, and keeps a\n"
                "            stack for each block\n"
                "  guard     guards every block; needs much more memory\n"
                "  exact     the same with no slack behind a block, and so less alignment\n"
                "  hardened  the checks for production; one frame for each block\n"
                "\n" SUPPRESSION_HELP "\n"
                "Exit status: the command's, or --error-exitcode after a finding; 2 if it cannot\n"
                "be checked, 126 if it cannot be run, 127 if it is not found.\n"
                "PICKET_OPTIONS sets the library's other options; flags override it.\n"
                "\nExamples:\n"
                "  picket run -- ./parser input.txt\n"
                "  picket run --mode guard --json findings.json -- make check\n",
    .operand = "COMMAND",
    .rule = OPERAND_COMMAND,
    .options = options,
    .option_count = COUNT_OF(options),
    .run = run,
};
