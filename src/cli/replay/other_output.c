/* Judging a line by its shape. */
#include "cli/replay/other_output.h"

#include "cli/words.h"

#include <ctype.h>

static bool is_end(const char *text)
{
    return *text == '\0' || *text == '#';
}

static char *word_end(char *word)
{
    while (*word != '\0' && blank_length(word) == 0) {
        word++;
    }
    return word;
}

/* How many words `text` has, if each starts with a digit. Otherwise 0. */
static size_t count_numbers(char *text)
{
    size_t count = 0;
    for (text = skip_blanks(text); !is_end(text); text = skip_blanks(word_end(text))) {
        if (!isdigit((unsigned char)*text) || ++count > 3) {
            return 0;
        }
    }
    return count;
}

/* What follows the letter in "a new client", and not in "a x10 8" or "a ? 8". */
static bool is_prose(char *text)
{
    if (!isalpha((unsigned char)*text)) {
        return false;
    }
    char *end = word_end(text);
    while (text != end && !isdigit((unsigned char)*text)) {
        text++;
    }
    return text == end && count_numbers(end) == 0;
}

static bool starts_as_call(char *line)
{
    const bool has_letter = strchr("arfARF", line[0]) != NULL;
    if (line[1] != '\0' && blank_length(line + 1) == 0) {
        return has_letter && is_hexadecimal(line + 1);
    }
    return has_letter ? !is_prose(skip_blanks(line + 1)) : count_numbers(line + 1) != 0;
}

/* After a letter or a digit it is the end of a word, as in "buf 0x20" or "1f 20". */
static bool ends_in_call(char *line)
{
    for (char *letter = strpbrk(line + 1, "arf"); letter != NULL;
         letter = strpbrk(letter + 1, "arf")) {
        if (!isalnum((unsigned char)letter[-1]) && letter[-1] != '_' && letter[1] == ' ') {
            const size_t count = count_numbers(letter + 1);
            if (*letter == 'f' ? count == 1 : count >= 2) {
                return true;
            }
        }
    }
    return false;
}

enum line_class classify_line(char *line)
{
    if (starts_as_call(line)) {
        return CLASS_CALL;
    }
    return ends_in_call(line) ? CLASS_MIXED : CLASS_OTHER;
}

char *skip_colours(char *line)
{
    while (line[0] == '\033' && line[1] == '[') {
        char *end = line + 2 + strspn(line + 2, "0123456789;");
        if (*end != 'm') {
            break;
        }
        line = skip_blanks(end + 1);
    }
    return line;
}
