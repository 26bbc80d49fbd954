/* Writing for people: colour, messages, and text from users made harmless. */
#pragma once

#include "core/text.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

enum style {
    STYLE_PLAIN,
    STYLE_BOLD,
    STYLE_DIM,
    STYLE_RED,
    STYLE_GREEN,
    STYLE_YELLOW,
    STYLE_MAGENTA,
    STYLE_CYAN,
    STYLE_ALARM
};

/* Whether `stream` is a terminal that understands escape sequences. */
bool is_capable_terminal(FILE *stream);

/* fprintf, in a style on such a terminal unless NO_COLOR is set. Not for text from users. */
void print_styled(FILE *stream, enum style style, const char *format, ...) PRINTF_LIKE(3, 4);

/* The bytes of the character that starts `text`, if that is well-formed UTF-8 and can neither
 * command a terminal nor reorder or hide text. Otherwise 0. */
size_t printable_length(const char *text);

/* Writes every other byte as \xNN. */
void print_escaped(FILE *stream, const char *text);

/* Formats, escapes and writes a line to stderr. A very long one is cut. */
void print_message(const char *format, va_list arguments) PRINTF_LIKE(1, 0);

/* The same, after "picket: ". Returns false, so that a failing function can return it. */
bool complain(const char *format, ...) PRINTF_LIKE(1, 2);
