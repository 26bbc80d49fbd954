/* picket symbolize: copies a log, with source lines in place of the offsets in its reports. */
#include "cli/options.h"
#include "cli/run/device_log.h"
#include "cli/run/digest.h"

#include <string.h>
#include <sys/stat.h>

struct settings {
    struct digest_settings digest;
    const char *elf;
};

static const struct option_spec options[] = {
    {"elf", 0, "FILE", "The log is from a device, which ran the firmware in FILE", OPTION_TEXT,
     .field = offsetof(struct settings, elf)},
    DIGEST_OPTIONS(offsetof(struct settings, digest),
                   "Exit with N if the log holds a finding (default 0)"),
};

/* A device's reports are not read as findings, so these options would find none. */
static bool suits_a_device(const struct settings *settings)
{
    const struct digest_settings *digest = &settings->digest;
    bool needs_findings = digest->suppress.count != 0 || digest->error_exit_code != 0;
    for (size_t i = 0; i < DOCUMENT_COUNT; i++) {
        needs_findings |= digest->documents[i] != NULL;
    }
    return needs_findings ? complain("--elf cannot be used with other options")
                          : device_program_is_usable(settings->elf);
}

/* Someone may be watching a program's output through a pipe. */
static void follow_input(const char *path)
{
    struct stat file;
    if (stat(path, &file) != 0 || !S_ISREG(file.st_mode)) {
        setvbuf(stdout, NULL, _IOLBF, 0);
    }
}

/* Closes the digest. False after a complaint. */
static bool copy_log(struct digest *digest, struct lines *lines, const char *elf)
{
    lines->excuses_nul = elf != NULL; /* a serial port picks up noise at each reset */
    for (const char *line; (line = lines_next_verbatim(lines)) != NULL;) {
        if (elf != NULL) {
            device_log_line(digest, elf, line);
        } else {
            digest_line(digest, line);
        }
    }
    if (lines->failed) {
        digest_abandon(digest);
        return false;
    }
    return digest_close(digest, NULL);
}

static int symbolize(int argc, char **argv)
{
    struct settings settings = {0};
    struct arguments arguments;
    if (!options_parse(&symbolize_command, argc, argv, &settings, &arguments)) {
        return arguments.exit_code;
    }
    if (settings.elf != NULL && !suits_a_device(&settings)) {
        return EXIT_TROUBLE;
    }
    const char *operand = arguments.operands[0] != NULL ? arguments.operands[0] : "-";
    const char *path = strcmp(operand, "-") == 0 ? "/dev/stdin" : operand;
    struct lines lines;
    struct digest digest;
    if (!lines_open(&lines, operand)) {
        return EXIT_TROUBLE;
    }
    if (!digest_open(&digest, &settings.digest, path)) {
        lines_close(&lines);
        return EXIT_TROUBLE;
    }
    follow_input(path);
    if (!documents_take_stdout(&digest.documents)) {
        (void)digest_log_to(&digest, "-", &settings.digest, path); /* which cannot fail */
    }
    const bool sound = copy_log(&digest, &lines, settings.elf);
    lines_close(&lines);
    if (!sound) {
        return EXIT_TROUBLE;
    }
    return digest.findings != 0 ? (int)settings.digest.error_exit_code : EXIT_OK;
}

const struct command symbolize_command = {
    .name = "symbolize",
    .summary = "Add functions, files and lines to the reports in a log",
    .description =
        "Copy LOG, or standard input, to standard output, with a function, file and line for each "
        "frame of the reports that the preloaded library wrote. Other lines pass through, and a "
        "logger's prefix on each line is kept. The programs must still be where they ran.",
    .epilogue =
        SUPPRESSION_HELP "\nExample:\n"
                         "  LD_PRELOAD=/usr/local/lib/libpicket-malloc.so ./server 2>server.log\n"
                         "  picket symbolize server.log\n",
    .operand = "LOG",
    .rule = OPERAND_OPTIONAL,
    .options = options,
    .option_count = COUNT_OF(options),
    .run = symbolize,
};
