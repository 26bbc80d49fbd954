/* Splitting decoded text into lines. */
#include "cli/lines.h"

#include "cli/decode.h"
#include "cli/memory.h"
#include "cli/words.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define BUFFER_CAPACITY (2 * LINE_LENGTH_MAX)

_Static_assert(BUFFER_CAPACITY >= LINE_LENGTH_MAX + DECODE_ROOM_MIN, "any line can be added to");

static void print_heading(struct location where, enum style style, const char *severity)
{
    fflush(stdout);
    if (where.file != NULL) {
        print_escaped(stderr, where.file);
        if (where.line != 0) {
            fprintf(stderr, ":%" PRIu64, where.line);
        }
        fputs(": ", stderr);
    }
    print_styled(stderr, style, "%s: ", severity);
}

bool error_at(struct location where, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_heading(where, STYLE_RED, "error");
    print_message(format, arguments);
    va_end(arguments);
    return false;
}

void warning_at(struct location where, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_heading(where, STYLE_MAGENTA, "warning");
    print_message(format, arguments);
    va_end(arguments);
}

void lines_adopt(struct lines *lines, int descriptor, const char *name)
{
    *lines = (struct lines){.at = {name, 0}, .descriptor = descriptor};
    lines->decoder = decoder_new(descriptor);
    lines->buffer = lines->next = lines->end = resize_array(NULL, BUFFER_CAPACITY + 1, 1);
    *lines->end = '\0';
}

bool lines_open(struct lines *lines, const char *path)
{
    const bool piped = strcmp(path, "-") == 0;
    const int descriptor =
        piped ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) : open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) {
        return complain("cannot read '%s': %s", path, strerror(errno));
    }
    lines_adopt(lines, descriptor, piped ? "<stdin>" : path);
    return true;
}

void lines_close(struct lines *lines)
{
    decoder_free(lines->decoder);
    free(lines->buffer);
    close(lines->descriptor);
}

static struct location next_location(const struct lines *lines)
{
    return (struct location){lines->at.file, lines->at.line + 1};
}

/* Adds to the unfinished line, which moves to the front. False if there is no more. */
static bool refill(struct lines *lines)
{
    const size_t kept = (size_t)(lines->end - lines->next);
    const char *problem = NULL;
    lines->next = memmove(lines->buffer, lines->next, kept);
    const size_t added =
        decoder_read(lines->decoder, lines->buffer + kept, BUFFER_CAPACITY - kept, &problem);
    lines->end = lines->buffer + kept + added;
    *lines->end = '\0';
    if (added == 0 && problem != NULL) {
        lines->failed = !error_at(next_location(lines), "%s", problem);
    }
    return added != 0;
}

/* Up to the end of the line. */
static void replace_nuls(char *next, const char *end)
{
    for (; next != end && *next != '\n'; next++) {
        *next = (char)(*next != '\0' ? *next : '?');
    }
}

/* Where the next line ends: at its LF, or at the end of the file. NULL if there is no such line. */
static char *find_line_end(struct lines *lines)
{
    while (!lines->failed) {
        char *end = strchrnul(lines->next, '\n');
        if ((size_t)(end - lines->next) > LINE_LENGTH_MAX) {
            lines->failed = !error_at(next_location(lines), "the line is longer than %zu bytes",
                                      LINE_LENGTH_MAX);
        } else if (*end == '\n') {
            return end;
        } else if (end != lines->end && lines->excuses_nul) {
            replace_nuls(end, lines->end);
        } else if (end != lines->end) {
            lines->failed = !error_at(next_location(lines), "a NUL byte: this is not a text file");
        } else if (!refill(lines)) {
            return lines->failed || lines->next == lines->end ? NULL : lines->end;
        }
    }
    return NULL;
}

char *lines_next_verbatim(struct lines *lines)
{
    static const char mark[] = "\xEF\xBB\xBF";
    char *end = find_line_end(lines);
    if (end == NULL) {
        return NULL;
    }
    char *line = lines->next;
    lines->at.line++;
    lines->unterminated = end == lines->end;
    lines->next = lines->unterminated ? end : end + 1;
    *end = '\0';
    /* On any line, since files get joined. */
    while (line[0] == mark[0] && strncmp(line, mark, sizeof mark - 1) == 0) {
        line += sizeof mark - 1;
    }
    return line;
}

char *lines_next(struct lines *lines)
{
    for (char *line = lines_next_verbatim(lines); line != NULL; line = lines_next_verbatim(lines)) {
        line = skip_blanks(line);
        if (*line != '\0' && *line != '#') {
            return line;
        }
    }
    return NULL;
}

int lines_percent_read(const struct lines *lines)
{
    struct stat file;
    if (fstat(lines->descriptor, &file) != 0 || !S_ISREG(file.st_mode) || file.st_size == 0) {
        return -1;
    }
    const uint64_t percent = decoder_bytes_read(lines->decoder) * 100 / (uint64_t)file.st_size;
    return percent < 100 ? (int)percent : 100;
}
