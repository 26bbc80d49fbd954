/* Parsing words, numbers and sizes. */
#include "cli/words.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#define COMPARED_MAX 40

static const char too_large[] = "is too large";

size_t split_words(char *line, char **words, size_t capacity)
{
    size_t count = 0;
    for (line = skip_blanks(line); *line != '\0' && *line != '#' && count < capacity;) {
        words[count++] = line;
        while ((signed char)*line > ' ' || (*line != '\0' && blank_length(line) == 0)) {
            line++;
        }
        char *end = line;
        line = skip_blanks(line);
        *end = '\0';
    }
    return count;
}

/* Too large for any base if it is no digit. A branch would be a guess for each digit of an address.
 */
static unsigned digit_value(char character)
{
    static const uint8_t one_more[UINT8_MAX + 1] = {
        ['0'] = 1,  ['1'] = 2,  ['2'] = 3,  ['3'] = 4,  ['4'] = 5,  ['5'] = 6,
        ['6'] = 7,  ['7'] = 8,  ['8'] = 9,  ['9'] = 10, ['a'] = 11, ['b'] = 12,
        ['c'] = 13, ['d'] = 14, ['e'] = 15, ['f'] = 16, ['A'] = 11, ['B'] = 12,
        ['C'] = 13, ['D'] = 14, ['E'] = 15, ['F'] = 16};
    return one_more[(unsigned char)character] - 1U;
}

/* Leaves *text after the digits. Unlike strtoull, it takes no sign, blank or octal. */
static const char *parse_digits(const char **text, uint64_t *number)
{
    const unsigned base = is_hexadecimal(*text) ? 16 : 10;
    const char *next = *text + (base == 16 ? 2 : 0);
    if (digit_value(*next) >= base) {
        return next[0] == '-' && digit_value(next[1]) < base ? "is negative" : "is not a number";
    }
    uint64_t value = 0;
    for (unsigned digit = digit_value(*next); digit < base; digit = digit_value(*++next)) {
        if (__builtin_mul_overflow(value, base, &value) ||
            __builtin_add_overflow(value, digit, &value)) {
            return too_large;
        }
    }
    *number = value;
    *text = next;
    return NULL;
}

const char *parse_number(const char *text, uint64_t *number)
{
    const char *problem = parse_digits(&text, number);
    return problem == NULL && *text != '\0' ? "is not a whole number" : problem;
}

const char *parse_size(const char *text, uint64_t *size)
{
    static const char *const units[] = {"k", "kb", "kib", "m", "mb", "mib", "g", "gb", "gib", NULL};
    const char *unit = text;
    const char *problem = parse_digits(&unit, size);
    if (problem != NULL || *unit == '\0' || strcasecmp(unit, "b") == 0) {
        return problem;
    }
    const int index = is_hexadecimal(text) ? -1 : find_name(units, unit);
    if (index < 0) {
        return "is not a size such as 1500, 4k, 1MiB or 0x400";
    }
    const uint64_t scale = UINT64_C(1024) << (index / 3 * 10);
    return __builtin_mul_overflow(*size, scale, size) ? too_large : NULL;
}

int find_name(const char *const *names, const char *word)
{
    for (int i = 0; names[i] != NULL; i++) {
        if (strcasecmp(names[i], word) == 0) {
            return i;
        }
    }
    return -1;
}

const char *list_names(const char *const *names, char *buffer, size_t capacity)
{
    size_t length = 0;
    buffer[0] = '\0';
    for (size_t i = 0; names[i] != NULL && length < capacity; i++) {
        const char *joint = names[i + 1] == NULL ? " or " : ", ";
        length += (size_t)snprintf(buffer + length, capacity - length, "%s%s", i == 0 ? "" : joint,
                                   names[i]);
    }
    return buffer;
}

static size_t least(size_t one, size_t other)
{
    return one < other ? one : other;
}

static bool same_letter(char one, char other)
{
    return tolower((unsigned char)one) == tolower((unsigned char)other);
}

/* Insertions, deletions, substitutions and swaps of neighbours. */
static size_t edit_distance(const char *from, const char *to)
{
    const size_t rows = strnlen(from, COMPARED_MAX);
    const size_t columns = strnlen(to, COMPARED_MAX);
    size_t cost[COMPARED_MAX + 1][COMPARED_MAX + 1] = {{0}};
    for (size_t i = 0; i <= COMPARED_MAX; i++) {
        cost[i][0] = cost[0][i] = i;
    }
    for (size_t i = 1; i <= rows; i++) {
        for (size_t j = 1; j <= columns; j++) {
            cost[i][j] = least(least(cost[i - 1][j], cost[i][j - 1]) + 1,
                               cost[i - 1][j - 1] + !same_letter(from[i - 1], to[j - 1]));
            if (i > 1 && j > 1 && same_letter(from[i - 1], to[j - 2]) &&
                same_letter(from[i - 2], to[j - 1])) {
                cost[i][j] = least(cost[i][j], cost[i - 2][j - 2] + 1);
            }
        }
    }
    return cost[rows][columns];
}

struct nearest nearest_to(const char *word)
{
    return (struct nearest){word + strspn(word, "-"), NULL, SIZE_MAX};
}

void nearest_consider(struct nearest *nearest, const char *candidate)
{
    const char *name = candidate + strspn(candidate, "-");
    const size_t length = strlen(nearest->word);
    size_t distance = edit_distance(nearest->word, name);
    if (length >= 2 && strcasestr(name, nearest->word) != NULL) {
        distance = least(distance, strncasecmp(name, nearest->word, length) == 0 ? 1 : 2);
    }
    if (2 * distance <= strlen(name) && distance < nearest->distance) {
        nearest->best = candidate;
        nearest->distance = distance;
    }
}
