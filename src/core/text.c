/* Adding words and numbers to a text. */
#include "core/text.h"

#include <stdbool.h>

void pk_text_char(struct text *text, char character)
{
    if (text->length + 1 < text->capacity) {
        text->start[text->length++] = character;
    }
    if (text->capacity != 0) {
        text->start[text->length] = '\0';
    }
}

void pk_text_add(struct text *text, const char *words)
{
    for (; *words != '\0'; words++) {
        pk_text_char(text, *words);
    }
}

static void add_digits(struct text *text, uintptr_t number, unsigned base)
{
    char digits[3 * sizeof number];
    size_t count = 0;
    do {
        digits[count++] = "0123456789abcdef"[number % base];
        number /= base;
    } while (number != 0);
    while (count > 0) {
        pk_text_char(text, digits[--count]);
    }
}

void pk_text_decimal(struct text *text, uintptr_t number)
{
    add_digits(text, number, 10);
}

void pk_text_signed(struct text *text, ptrdiff_t number)
{
    if (number < 0) {
        pk_text_char(text, '-');
    }
    pk_text_decimal(text, number < 0 ? 0 - (uintptr_t)number : (uintptr_t)number);
}

void pk_text_hex(struct text *text, uintptr_t number)
{
    pk_text_add(text, "0x");
    add_digits(text, number, 16);
}

void pk_text_vformat(struct text *text, const char *format, va_list arguments)
{
    for (; *format != '\0'; format++) {
        if (*format != '%') {
            pk_text_char(text, *format);
        } else if (*++format == 's') {
            pk_text_add(text, va_arg(arguments, const char *));
        } else {
            const bool is_hex = *format == '#';
            (is_hex ? pk_text_hex : pk_text_decimal)(text, va_arg(arguments, size_t));
            format += is_hex ? 2 : 1;
        }
    }
}

void pk_text_format(struct text *text, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    pk_text_vformat(text, format, arguments);
    va_end(arguments);
}
