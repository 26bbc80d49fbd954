/* Joining and escaping KEY=VALUE entries. */
#include "cli/run/library_options.h"

#include "cli/memory.h"

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void add_text(struct library_options *options, const char *text, size_t length)
{
    options->text = resize_array(options->text, options->length + length + 1, 1);
    memcpy(options->text + options->length, text, length);
    options->length += length;
    options->text[options->length] = '\0';
}

static void add_entry(struct library_options *options, const char *text)
{
    add_text(options, ":", options->length != 0);
    add_text(options, text, strlen(text));
}

/* The plain form loses blanks at either end of a value, and a last backslash could escape the colon
 * after it. So such a value is written as KEY%=VALUE, with %XX for those bytes. */
void library_option(struct library_options *options, const char *key, const char *value)
{
    static const char awkward[] = "%:\\ \t\n\v\f\r";
    const bool encodes = strpbrk(value, awkward + 1) != NULL;
    add_text(options, " ", options->length != 0 && options->text[options->length - 1] == '\\');
    add_entry(options, key);
    add_text(options, "%", encodes);
    add_text(options, "=", 1);
    for (; *value != '\0'; value++) {
        char code[sizeof "%XX"];
        snprintf(code, sizeof code, "%%%02X", (unsigned char)*value);
        const bool is_encoded = encodes && strchr(awkward, *value) != NULL;
        add_text(options, is_encoded ? code : value, is_encoded ? strlen(code) : 1);
    }
}

void library_number(struct library_options *options, const char *key, uint64_t value)
{
    char digits[24];
    snprintf(digits, sizeof digits, "%" PRIu64, value);
    library_option(options, key, digits);
}

void library_number_if_set(struct library_options *options, const char *key, uint64_t value)
{
    if (value != 0) {
        library_number(options, key, value);
    }
}

void library_inherit(struct library_options *options)
{
    const char *inherited = getenv("PICKET_OPTIONS");
    if (inherited != NULL && inherited[0] != '\0') {
        add_entry(options, inherited);
    }
}
