/* Building a line of text in a fixed buffer, without libc and without allocating. */
#pragma once

#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

/* What does not fit is dropped. After any addition the text is terminated, if there is room for
 * anything at all. */
struct text {
    char *start;
    size_t capacity;
    size_t length;
};

void pk_text_char(struct text *text, char character);
void pk_text_add(struct text *text, const char *words);
void pk_text_decimal(struct text *text, uintptr_t number);
void pk_text_signed(struct text *text, ptrdiff_t number);
void pk_text_hex(struct text *text, uintptr_t number); /* with 0x */

#ifdef __GNUC__
#define PRINTF_LIKE(format_at, first_at) __attribute__((format(printf, format_at, first_at)))
#else
#define PRINTF_LIKE(format_at, first_at)
#endif

/* As printf, with only %s, %zu and %#zx. */
void pk_text_format(struct text *text, const char *format, ...) PRINTF_LIKE(2, 3);
void pk_text_vformat(struct text *text, const char *format, va_list arguments) PRINTF_LIKE(2, 0);
