/* Words as people type them: splitting, numbers and sizes, names and near misses. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* The bytes of the blank that starts `text`: a space, a tab or a no-break space. Otherwise 0. */
static inline size_t blank_length(const char *text)
{
    if (text[0] == ' ' || text[0] == '\t') {
        return 1;
    }
    return text[0] == '\xC2' && text[1] == '\xA0' ? 2 : 0;
}

static inline char *skip_blanks(char *text)
{
    for (size_t length = blank_length(text); length != 0; length = blank_length(text)) {
        text += length;
    }
    return text;
}

static inline void trim_blanks_at_end(char *text)
{
    char *end = text;
    for (char *next = skip_blanks(text); *next != '\0'; next = skip_blanks(end)) {
        end = next + 1;
    }
    *end = '\0';
}

static inline bool is_hexadecimal(const char *text)
{
    return text[0] == '0' && (text[1] == 'x' || text[1] == 'X');
}

static inline bool starts_with(const char *text, const char *opening)
{
    return strncmp(text, opening, strlen(opening)) == 0;
}

/* A path without its folders. */
static inline const char *file_name_of(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash != NULL ? slash + 1 : path;
}

static inline const char *plural(uint64_t count)
{
    return count != 1 ? "s" : "";
}

/* Cuts `line` at its blanks, up to a word that starts with '#'. Stores at most `capacity` words,
 * and returns how many it stored; so leave room for one more than is allowed. */
size_t split_words(char *line, char **words, size_t capacity);

/* Each returns NULL, or what is wrong as the end of a sentence about the text: "is negative".
 * A number is decimal, or hexadecimal after 0x. A decimal size may end in B, or in k, M or G with
 * an optional B or iB, which are all powers of 1024. Case does not matter. */
const char *parse_number(const char *text, uint64_t *number);
const char *parse_size(const char *text, uint64_t *size);

/* The index of `word`, in any case, among `names`, which end with NULL. Otherwise -1. */
int find_name(const char *const *names, const char *word);

/* Writes "a, b or c" into `buffer`, and returns that. */
const char *list_names(const char *const *names, char *buffer, size_t capacity);

/* A search for the name that a mistyped word was meant to be. */
struct nearest {
    const char *word;
    const char *best; /* NULL while no candidate is alike enough */
    size_t distance;
};

struct nearest nearest_to(const char *word);
void nearest_consider(struct nearest *nearest, const char *candidate);
