/* Arguments may be numbered, so one pass over the format learns their types and another uses them.
 */
#include "intercept/libc/format.h"

#include <limits.h>
#include <stdlib.h>

#define ARGUMENTS_MAX 64

enum type {
    TYPE_NONE,
    TYPE_INT,
    TYPE_LONG,
    TYPE_LONG_LONG,
    TYPE_DOUBLE,
    TYPE_LONG_DOUBLE,
    TYPE_POINTER
};

/* Arguments count from 1, and 0 is none. */
struct conversion {
    wint_t letter;
    int longs; /* `l` adds one, and `h` takes one away */
    size_t precision;
    size_t value_argument, width_argument, precision_argument;
};

struct reader {
    struct call call;
    const void *format;
    size_t position, arguments_used;
};

struct arguments {
    uint8_t types[ARGUMENTS_MAX + 1];
    intptr_t values[ARGUMENTS_MAX + 1];
    size_t count; /* of those that have been fetched */
};

static wint_t peek(const struct reader *reader)
{
    return character_at(reader->call, reader->format, reader->position);
}

static bool is_one_of(wint_t character, const char *set)
{
    while (*set != '\0' && (wint_t)*set != character) {
        set++;
    }
    return *set != '\0';
}

static bool take(struct reader *reader, const char *set)
{
    const bool found = is_one_of(peek(reader), set);
    reader->position += found;
    return found;
}

static size_t take_number(struct reader *reader)
{
    uint64_t number = 0;
    for (; peek(reader) >= '0' && peek(reader) <= '9'; reader->position++) {
        number = number < INT_MAX ? number * 10 + (peek(reader) - '0') : number;
    }
    return number < INT_MAX ? (size_t)number : INT_MAX;
}

/* "N$", or else 0. */
static size_t take_argument_number(struct reader *reader)
{
    const size_t start = reader->position;
    const size_t number = take_number(reader);
    if (number != 0 && take(reader, "$")) {
        return number;
    }
    reader->position = start;
    return 0;
}

static size_t take_star(struct reader *reader)
{
    if (!take(reader, "*")) {
        return 0;
    }
    const size_t number = take_argument_number(reader);
    return number != 0 ? number : ++reader->arguments_used;
}

static int take_length(struct reader *reader)
{
    if (take(reader, "h")) {
        return take(reader, "h") ? -2 : -1;
    }
    if (take(reader, "l")) {
        return take(reader, "l") ? 2 : 1;
    }
    if (take(reader, "j")) {
        return sizeof(intmax_t) > sizeof(long) ? 2 : 1;
    }
    return take(reader, "Lq") ? 2 : take(reader, "zZt");
}

static enum type type_of(const struct conversion *conversion)
{
    if (is_one_of(conversion->letter, "sSpn")) {
        return TYPE_POINTER;
    }
    if (is_one_of(conversion->letter, "diuoxXbB") && conversion->longs > 0) {
        return conversion->longs == 1 ? TYPE_LONG : TYPE_LONG_LONG;
    }
    if (is_one_of(conversion->letter, "fFeEgGaA")) {
        return conversion->longs == 2 ? TYPE_LONG_DOUBLE : TYPE_DOUBLE;
    }
    return is_one_of(conversion->letter, "diuoxXbBcC") ? TYPE_INT : TYPE_NONE;
}

/* False at the end, or at a conversion that the program has registered. */
static bool take_conversion(struct reader *reader, struct conversion *conversion)
{
    for (; peek(reader) != '%'; reader->position++) {
        if (peek(reader) == '\0') {
            return false;
        }
    }
    reader->position++;
    *conversion =
        (struct conversion){.precision = NO_LIMIT, .value_argument = take_argument_number(reader)};
    while (take(reader, "-+ #0'I")) {
    }
    conversion->width_argument = take_star(reader);
    (void)take_number(reader);
    if (take(reader, ".")) {
        conversion->precision_argument = take_star(reader);
        conversion->precision = take_number(reader);
    }
    conversion->longs = take_length(reader);
    conversion->letter = peek(reader);
    if (type_of(conversion) == TYPE_NONE) {
        conversion->value_argument = 0;
        return take(reader, "%m");
    }
    if (conversion->value_argument == 0) {
        conversion->value_argument = ++reader->arguments_used;
    }
    reader->position++;
    return true;
}

static void note_type(struct arguments *arguments, size_t number, enum type type)
{
    if (number <= ARGUMENTS_MAX) {
        arguments->types[number] = (uint8_t)type;
    }
}

/* Returns whether any argument points to memory that is used. */
static bool learn_types(struct reader reader, struct arguments *arguments)
{
    bool uses_memory = false;
    for (struct conversion conversion; take_conversion(&reader, &conversion);) {
        note_type(arguments, conversion.width_argument, TYPE_INT);
        note_type(arguments, conversion.precision_argument, TYPE_INT);
        note_type(arguments, conversion.value_argument, type_of(&conversion));
        uses_memory |= is_one_of(conversion.letter, "sSn");
    }
    return uses_memory;
}

/* NOLINTBEGIN(bugprone-branch-clone): the types differ */
static intptr_t fetch(enum type type, va_list *values)
{
    switch (type) {
    case TYPE_POINTER:
        return (intptr_t)va_arg(*values, void *);
    case TYPE_LONG:
        (void)va_arg(*values, long);
        return 0;
    case TYPE_LONG_LONG:
        (void)va_arg(*values, long long);
        return 0;
    case TYPE_DOUBLE:
        (void)va_arg(*values, double);
        return 0;
    case TYPE_LONG_DOUBLE:
        (void)va_arg(*values, long double);
        return 0;
    case TYPE_INT:
    case TYPE_NONE:
        break;
    }
    return va_arg(*values, int);
}
/* NOLINTEND(bugprone-branch-clone) */

static void fetch_all(struct arguments *arguments, va_list values)
{
    va_list copy;
    va_copy(copy, values);
    for (size_t i = 1; i <= ARGUMENTS_MAX && arguments->types[i] != TYPE_NONE; i++) {
        arguments->values[i] = fetch((enum type)arguments->types[i], &copy);
        arguments->count = i;
    }
    va_end(copy);
}

static void check_conversion(struct call call, const struct conversion *conversion,
                             const struct arguments *arguments)
{
    static const size_t sizes[] = {sizeof(char), sizeof(short), sizeof(int), sizeof(long),
                                   sizeof(long long)};
    const void *pointer = (const void *)arguments->values[conversion->value_argument];
    const bool prints_bytes = call.width == NARROW;
    size_t limit = conversion->precision;
    if (conversion->precision_argument != 0) {
        const intptr_t precision = arguments->values[conversion->precision_argument];
        limit = precision >= 0 ? (size_t)precision : NO_LIMIT;
    }
    call.width = NARROW;
    if (conversion->letter == 'n') {
        check_range(call, WRITE, pointer, sizes[conversion->longs + 2]);
    } else if (conversion->letter == 's' && conversion->longs <= 0) {
        check_string(call, pointer, limit);
    } else if (is_one_of(conversion->letter, "sS")) {
        call.width = WIDE;
        check_string(call, pointer, prints_bytes && limit != NO_LIMIT ? limit / MB_CUR_MAX : limit);
    }
}

void format_check(struct call call, const void *format, va_list values)
{
    struct reader reader = {.call = call, .format = format};
    struct arguments arguments = {.count = 0};
    if (!check_is_on(call) || format == NULL) {
        return;
    }
    check_string(call, format, NO_LIMIT);
    if (!learn_types(reader, &arguments)) {
        return;
    }
    fetch_all(&arguments, values);
    for (struct conversion conversion; take_conversion(&reader, &conversion);) {
        if (conversion.value_argument <= arguments.count &&
            conversion.precision_argument <= arguments.count) {
            check_conversion(call, &conversion, &arguments);
        }
    }
}
