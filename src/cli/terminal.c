/* Styles, escaping and error messages. */
#include "cli/terminal.h"

#include "core/count.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MESSAGE_MAX 1024

bool is_capable_terminal(FILE *stream)
{
    const char *name = getenv("TERM");
    return (name == NULL || strcmp(name, "dumb") != 0) && isatty(fileno(stream));
}

static bool wants_colour(FILE *stream)
{
    const char *refusal = getenv("NO_COLOR");
    return (refusal == NULL || refusal[0] == '\0') && is_capable_terminal(stream);
}

void print_styled(FILE *stream, enum style style, const char *format, ...)
{
    static const char *const codes[] = {
        [STYLE_BOLD] = "1",   [STYLE_DIM] = "2",        [STYLE_RED] = "31",
        [STYLE_GREEN] = "32", [STYLE_YELLOW] = "33",    [STYLE_MAGENTA] = "35",
        [STYLE_CYAN] = "36",  [STYLE_ALARM] = "1;7;31",
    };
    const bool coloured = style != STYLE_PLAIN && wants_colour(stream);
    if (coloured) {
        fprintf(stream, "\033[%sm", codes[style]);
    }
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stream, format, arguments);
    va_end(arguments);
    if (coloured) {
        fputs("\033[0m", stream);
    }
}

static bool is_printable(uint32_t code)
{
    static const struct {
        uint32_t first, last;
    } refused[] = {
        {0x00, 0x1F},     {0x7F, 0x9F},           /* controls */
        {0x061C, 0x061C}, {0x200B, 0x200F},       /* zero width, and marks of direction */
        {0x2028, 0x202E}, {0x2060, 0x206F},       /* separators, overrides and isolates */
        {0xD800, 0xDFFF}, {0xFEFF, 0xFEFF},       /* surrogates; the byte-order mark */
        {0xFFFE, 0xFFFF}, {0x110000, UINT32_MAX}, /* not characters */
    };
    for (size_t i = 0; i < COUNT_OF(refused); i++) {
        if (code >= refused[i].first && code <= refused[i].last) {
            return false;
        }
    }
    return true;
}

size_t printable_length(const char *text)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    if (bytes[0] < 0x80) {
        return is_printable(bytes[0]) ? 1 : 0;
    }
    if (bytes[0] < 0xC0 || bytes[0] >= 0xF8) {
        return 0;
    }
    const size_t length = 2U + (bytes[0] >= 0xE0) + (bytes[0] >= 0xF0);
    uint32_t code = bytes[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80) {
            return 0;
        }
        code = code << 6 | (bytes[i] & 0x3FU);
    }
    return code >= smallest[length] && is_printable(code) ? length : 0;
}

void print_escaped(FILE *stream, const char *text)
{
    while (*text != '\0') {
        const char *end = text;
        for (size_t length = printable_length(end); length != 0; length = printable_length(end)) {
            end += length;
        }
        fwrite(text, 1, (size_t)(end - text), stream);
        if (*end != '\0') {
            fprintf(stream, "\\x%02x", (unsigned char)*end++);
        }
        text = end;
    }
}

void print_message(const char *format, va_list arguments)
{
    char message[MESSAGE_MAX];
    const int length = vsnprintf(message, sizeof message, format, arguments);
    print_escaped(stderr, message);
    fputs(length >= MESSAGE_MAX ? "...\n" : "\n", stderr);
}

bool complain(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fflush(stdout);
    fputs("picket: ", stderr);
    print_message(format, arguments);
    va_end(arguments);
    return false;
}
