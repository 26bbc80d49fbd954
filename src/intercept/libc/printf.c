/* Every printf. */
#include "intercept/libc/format.h"
#include "platform/linux/keep_errno.h"

#include <stdio.h>

struct obstack;

/* The text is measured only if it is allowed to be longer than the block. */
static void check_into(struct call call, char *to, size_t limit, const char *format, va_list values)
{
    format_check(call, format, values);
    if (limit > check_room(call, to)) {
        KEEP_ERRNO;
        va_list copy;
        va_copy(copy, values);
        const int length = LIBC(vsnprintf)(NULL, 0, format, copy);
        va_end(copy);
        check_range(call, WRITE, to, length >= 0 ? smaller((size_t)length + 1, limit) : 0);
    }
}

/* Wide text cannot be measured, but only tried. */
static void check_into_wide(struct call call, wchar_t *to, size_t limit, const wchar_t *format,
                            va_list values)
{
    const size_t room = check_room(call, to);
    format_check(call, format, values);
    if (limit > room) {
        KEEP_ERRNO;
        va_list copy;
        va_copy(copy, values);
        errno = 0;
        if (LIBC(vswprintf)(to, room, format, copy) < 0 && errno != EILSEQ) {
            check_refuse(call, WRITE_ON, to, room + 1);
        }
        va_end(copy);
    }
}

/* Defines the form that takes a va_list and the one that makes it. */
#define PRINTERS(width, name, list_name, parameters, arguments, check)                             \
    CHECKED(width, int, list_name, (UNPACK parameters, va_list values),                            \
            (UNPACK arguments, values), check)                                                     \
    WRAPPER(int, name, (UNPACK parameters, ...))                                                   \
    {                                                                                              \
        const struct call call = CALL(name, width);                                                \
        va_list values;                                                                            \
        va_start(values, format);                                                                  \
        check;                                                                                     \
        const int length = NEXT(list_name)(UNPACK arguments, values);                              \
        va_end(values);                                                                            \
        return length;                                                                             \
    }

/* clang-format off */
PRINTERS(NARROW, printf, vprintf, (const char *format),
         (format), format_check(call, format, values))
PRINTERS(NARROW, __printf_chk, __vprintf_chk, (int flag, const char *format),
         (flag, format), format_check(call, format, values))
PRINTERS(NARROW, fprintf, vfprintf, (FILE *stream, const char *format),
         (stream, format), format_check(call, format, values))
PRINTERS(NARROW, __fprintf_chk, __vfprintf_chk, (FILE *stream, int flag, const char *format),
         (stream, flag, format), format_check(call, format, values))
PRINTERS(NARROW, dprintf, vdprintf, (int file, const char *format),
         (file, format), format_check(call, format, values))
PRINTERS(NARROW, __dprintf_chk, __vdprintf_chk, (int file, int flag, const char *format),
         (file, flag, format), format_check(call, format, values))
PRINTERS(NARROW, asprintf, vasprintf, (char **result, const char *format),
         (result, format), format_check(call, format, values))
PRINTERS(NARROW, __asprintf_chk, __vasprintf_chk, (char **result, int flag, const char *format),
         (result, flag, format), format_check(call, format, values))
PRINTERS(NARROW, obstack_printf, obstack_vprintf, (struct obstack *stack, const char *format),
         (stack, format), format_check(call, format, values))
PRINTERS(NARROW, __obstack_printf_chk, __obstack_vprintf_chk,
         (struct obstack *stack, int flag, const char *format),
         (stack, flag, format), format_check(call, format, values))
PRINTERS(NARROW, sprintf, vsprintf, (char *to, const char *format),
         (to, format), check_into(call, to, NO_LIMIT, format, values))
PRINTERS(NARROW, __sprintf_chk, __vsprintf_chk,
         (char *to, int flag, size_t capacity, const char *format),
         (to, flag, capacity, format), check_into(call, to, NO_LIMIT, format, values))
PRINTERS(NARROW, snprintf, vsnprintf, (char *to, size_t limit, const char *format),
         (to, limit, format), check_into(call, to, limit, format, values))
PRINTERS(NARROW, __snprintf_chk, __vsnprintf_chk,
         (char *to, size_t limit, int flag, size_t capacity, const char *format),
         (to, limit, flag, capacity, format), check_into(call, to, limit, format, values))

PRINTERS(WIDE, wprintf, vwprintf, (const wchar_t *format),
         (format), format_check(call, format, values))
PRINTERS(WIDE, __wprintf_chk, __vwprintf_chk, (int flag, const wchar_t *format),
         (flag, format), format_check(call, format, values))
PRINTERS(WIDE, fwprintf, vfwprintf, (FILE *stream, const wchar_t *format),
         (stream, format), format_check(call, format, values))
PRINTERS(WIDE, __fwprintf_chk, __vfwprintf_chk, (FILE *stream, int flag, const wchar_t *format),
         (stream, flag, format), format_check(call, format, values))
PRINTERS(WIDE, swprintf, vswprintf, (wchar_t *to, size_t limit, const wchar_t *format),
         (to, limit, format), check_into_wide(call, to, limit, format, values))
PRINTERS(WIDE, __swprintf_chk, __vswprintf_chk,
         (wchar_t *to, size_t limit, int flag, size_t capacity, const wchar_t *format),
         (to, limit, flag, capacity, format), check_into_wide(call, to, limit, format, values))
/* clang-format on */
