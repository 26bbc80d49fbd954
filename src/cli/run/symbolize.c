/* picket symbolize: copies a log, with source lines in place of the offsets in its reports. */
#include "cli/options.h"
#include "cli/run/digest.h"

#include <string.h>
#include <sys/stat.h>

static const struct option_spec options[] = {
    DIGEST_OPTIONS(0, "Exit with N if the log holds a finding (default 0)"),
};

/* Someone may be watching a program's output through a pipe. */
static void follow_input(const char *path)
{
    struct stat file;
    if (stat(path, &file) != 0 || !S_ISREG(file.st_mode)) {
        setvbuf(stdout, NULL, _IOLBF, 0);
    }
}

/* Closes the digest. False after a complaint. */
static bool copy_log(struct digest *digest, struct lines *lines)
{
    for (const char *line; (line = lines_next_verbatim(lines)) != NULL;) {
        digest_line(digest, line);
    }
    if (lines->failed) {
        digest_abandon(digest);
        return false;
    }
    return digest_close(digest, NULL);
}

static int symbolize(int argc, char **argv)
{
    struct digest_settings settings = {0};
    struct arguments arguments;
    if (!options_parse(&symbolize_command, argc, argv, &settings, &arguments)) {
        return arguments.exit_code;
    }
    const char *operand = arguments.operands[0] != NULL ? arguments.operands[0] : "-";
    const char *path = strcmp(operand, "-") == 0 ? "/dev/stdin" : operand;
    struct lines lines;
    struct digest digest;
    if (!lines_open(&lines, operand)) {
        return EXIT_TROUBLE;
    }
    if (!digest_open(&digest, &settings, path)) {
        lines_close(&lines);
        return EXIT_TROUBLE;
    }
    follow_input(path);
    if (!documents_take_stdout(&digest.documents)) {
        (void)digest_log_to(&digest, "-", &settings, path); /* which cannot fail */
    }
    const bool sound = copy_log(&digest, &lines);
    lines_close(&lines);
    if (!sound) {
        return EXIT_TROUBLE;
    }
    return digest.findings != 0 ? (int)settings.error_exit_code : EXIT_OK;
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
