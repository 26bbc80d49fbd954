/* picket record: runs a command with the library's recorder on, and puts its trace in place. */
#include "cli/memory.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/replace.h"
#include "cli/run/digest.h"
#include "cli/run/launch.h"
#include "cli/words.h"
#include "debug/trace/recorder.h"
#include "platform/linux/process.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct record_settings {
    const char *output;
    bool children;
};

static const struct option_spec options[] = {
    {"output", 'o', "FILE", "Write the trace to FILE (default picket.trace)", OPTION_TEXT,
     .field = offsetof(struct record_settings, output)},
    {"children", 0, NULL, "Also record each process that the command starts, in FILE.PID",
     OPTION_FLAG, .field = offsetof(struct record_settings, children)},
};

struct recording {
    const struct record_settings *settings;
    char *path; /* absolute, since the command may change its directory */
    struct digest digest;
    bool gave_up; /* in any process */
};

/* For the ".PID" that the library adds to the path. */
#define SUFFIX_ROOM 16

/* NULL with errno set. */
static char *absolute_path(const char *path)
{
    char *result = realpath(path, NULL);
    if (result != NULL || errno != ENOENT || path[0] == '\0') {
        return result;
    }
    if (path[0] == '/') {
        return copy_string(path);
    }
    char *folder = get_current_dir_name();
    result = folder != NULL ? format_string("%s/%s", folder, path) : NULL;
    free(folder);
    return result;
}

/* NULL, or why no trace can go there. */
static const char *check_output(const char *path, const char *program)
{
    struct stat file;
    if (stat(path, &file) == 0 && !S_ISREG(file.st_mode)) {
        return "a trace needs an ordinary file";
    }
    if (same_file(path, program)) {
        return "it is the program";
    }
    if (strlen(path) + SUFFIX_ROOM > PATH_MAX) {
        return strerror(ENAMETOOLONG);
    }
    return folder_takes_file(path) ? NULL : strerror(errno);
}

/* Only the child knows its id before the command starts. */
static void set_options(void *context)
{
    const struct recording *recording = context;
    struct library_options library = {0};
    library_inherit(&library);
    library_option(&library, "record", recording->path);
    library_number(&library, "record_only", recording->settings->children ? 0 : (uint64_t)getpid());
    setenv("PICKET_OPTIONS", library.text, 1);
    free(library.text);
}

static enum reply show_report(void *context, char *report)
{
    struct recording *recording = context;
    recording->gave_up |= starts_with(report, REPORT_NOTICE RECORDER_STOPS);
    return digest_report(&recording->digest, report);
}

struct contents {
    char program[PROGRAM_NAME_SIZE];
    uint64_t calls;
    off_t length; /* without the empty lines that a process which never reached exit leaves */
    bool cut_short;
};

static bool scan_trace(const char *path, struct contents *contents)
{
    FILE *file = fopen(path, "re");
    if (file == NULL) {
        return false;
    }
    char line[256];
    while (fgets_unlocked(line, sizeof line, file) != NULL && line[0] != '\n') {
        contents->length += (off_t)strlen(line);
        contents->calls += line[0] != '#' && line[1] == ' ';
        if (line[0] == '#' && starts_with(line, RECORDER_PROGRAM)) {
            const char *name = line + strlen(RECORDER_PROGRAM);
            snprintf(contents->program, sizeof contents->program, "%.*s", (int)strcspn(name, "\n"),
                     name);
        }
        contents->cut_short = line[0] == '#' && starts_with(line, RECORDER_CUT_SHORT);
    }
    const bool read = ferror(file) == 0;
    return fclose(file) == 0 && read;
}

/* An older trace is replaced only now, so a run that records nothing loses nothing. */
static bool keep_trace(const struct recording *recording, pid_t process)
{
    const char *output = recording->settings->output;
    char written[PATH_MAX];
    struct contents contents = {0};
    snprintf(written, sizeof written, "%s.%ld", recording->path, (long)process);
    if (!scan_trace(written, &contents) || contents.length == 0) {
        unlink(written);
        return complain("nothing was recorded, so '%s' is unchanged", output);
    }
    if (truncate(written, contents.length) != 0 || rename(written, recording->path) != 0) {
        return complain("cannot move '%s' to '%s': %s", written, output, strerror(errno));
    }
    complain("recorded %" PRIu64 " call%s of '%s' in '%s'%s", contents.calls,
             plural(contents.calls), contents.program, output,
             contents.cut_short ? ", but not all that it made" : "");
    return !contents.cut_short && !recording->gave_up;
}

static bool record(struct recording *recording, struct launch *launch)
{
    char *target = follow_links(recording->settings->output);
    recording->path = absolute_path(target);
    const char *problem =
        recording->path != NULL ? check_output(recording->path, launch->program) : strerror(errno);
    free(target);
    if (problem != NULL) {
        return complain("cannot write '%s': %s", recording->settings->output, problem);
    }
    if (!digest_open(&recording->digest, &(struct digest_settings){0}, launch->program)) {
        return false;
    }
    recording->digest.out = stderr;
    recording->digest.follows_command = true;
    const char *inherited = getenv("PICKET_OPTIONS");
    launch->options = inherited != NULL ? inherited : "";
    launch->context = recording;
    launch->in_child = set_options;
    launch->on_report = show_report;
    const bool ran = launch_run(launch) == 0;
    return digest_close(&recording->digest, NULL) && ran && keep_trace(recording, launch->process);
}

static int run(int argc, char **argv)
{
    struct record_settings settings = {.output = "picket.trace"};
    struct arguments arguments;
    if (!options_parse(&record_command, argc, argv, &settings, &arguments)) {
        return arguments.exit_code;
    }
    if (strcmp(settings.output, "-") == 0) {
        complain("a trace needs an ordinary file; standard output is the command's");
        return EXIT_TROUBLE;
    }
    struct launch launch;
    const int failure = launch_prepare(&launch, arguments.operands);
    if (failure != 0) {
        return failure;
    }
    struct recording recording = {.settings = &settings};
    const bool recorded = record(&recording, &launch);
    free(recording.path);
    if (launch.failure != 0) {
        return launch.failure;
    }
    return recorded ? launch_pass_on(launch.wait_status) : EXIT_TROUBLE;
}

const struct command record_command = {
    .name = "record",
    .summary = "Write a program's allocations as a trace, for replay",
    .description = "Run COMMAND, and write the allocations of all its threads as a text trace for "
                   "'picket replay'. The trace is whole however the command ends. If the command "
                   "replaces itself by exec, as env does, the last program is the one recorded.",
    .epilogue =
        "Exit status: the command's; 2 if the trace cannot be written in full, 126 if the\n"
        "command cannot be run, 127 if it is not found.\n"
        "\nExample:\n"
        "  picket record -o lua.trace -- lua job.lua && picket replay --min-heap lua.trace\n",
    .operand = "COMMAND",
    .rule = OPERAND_COMMAND,
    .options = options,
    .option_count = COUNT_OF(options),
    .run = run,
};
