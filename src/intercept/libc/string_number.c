/* The functions that read a number from a string. Where it ends is known only afterwards. */
#include "intercept/libc/check.h"

#include <features.h>

/* The character that ends the number is read too. */
static void check_number(struct call call, const void *string, const void *end)
{
    if (end != NULL && check_room(call, string) != 0) {
        check_range(call, READ, string,
                    (size_t)((const char *)end - (const char *)string) / call.width + 1);
    }
}

/* NOLINTBEGIN(bugprone-macro-parentheses): some arguments are types */
#define NUMBER_READER(character, type, name, symbol, parameters, read, rest)                       \
    WRAPPER(type, symbol, parameters)                                                              \
    {                                                                                              \
        const struct call call = CALL(name, sizeof(character));                                    \
        character **place = rest;                                                                  \
        character *end = NULL;                                                                     \
        check_range(call, READ_ON, string, 1);                                                     \
        const type number = (type)read;                                                            \
        check_number(call, string, end);                                                           \
        if (place != NULL && end != NULL) {                                                        \
            *place = end;                                                                          \
        }                                                                                          \
        return number;                                                                             \
    }

#define INTEGER_VARIANT(character, type, name, symbol)                                             \
    NUMBER_READER(character, type, name, symbol,                                                   \
                  (const character *string, character **rest, int base),                           \
                  NEXT(symbol)(string, &end, base), rest)

/* From 2.38 on, glibc's headers may choose a variant that also reads "0b". */
#if __GLIBC__ > 2 || __GLIBC_MINOR__ >= 38
#define INTEGER_READER(character, type, name)                                                      \
    INTEGER_VARIANT(character, type, name, name)                                                   \
    INTEGER_VARIANT(character, type, name, __isoc23_##name)
#else
#define INTEGER_READER(character, type, name) INTEGER_VARIANT(character, type, name, name)
#endif

#define REAL_READER(character, type, name)                                                         \
    NUMBER_READER(character, type, name, name, (const character *string, character **rest),        \
                  NEXT(name)(string, &end), rest)
/* NOLINTEND(bugprone-macro-parentheses) */

INTEGER_READER(char, long, strtol)
INTEGER_READER(char, unsigned long, strtoul)
INTEGER_READER(char, long long, strtoll)
INTEGER_READER(char, unsigned long long, strtoull)
INTEGER_READER(wchar_t, long, wcstol)
INTEGER_READER(wchar_t, unsigned long, wcstoul)
INTEGER_READER(wchar_t, long long, wcstoll)
INTEGER_READER(wchar_t, unsigned long long, wcstoull)
REAL_READER(char, float, strtof)
REAL_READER(char, double, strtod)
REAL_READER(wchar_t, float, wcstof)
REAL_READER(wchar_t, double, wcstod)
NUMBER_READER(char, int, atoi, atoi, (const char *string), NEXT(strtol)(string, &end, 10), NULL)
NUMBER_READER(char, long, atol, atol, (const char *string), NEXT(strtol)(string, &end, 10), NULL)
NUMBER_READER(char, double, atof, atof, (const char *string), NEXT(strtod)(string, &end), NULL)
