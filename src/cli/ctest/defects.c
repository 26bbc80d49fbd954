/* Reading findings from JSON, and writing them in Purify's notation. Of the tools that CTest knows,
 * it has the closest categories: with Valgrind's, every bad read would count as one of
 * uninitialised memory. */
#include "cli/ctest/defects.h"

#include "cli/terminal.h"
#include "cli/words.h"
#include "core/count.h"
#include "debug/report/format.h"

#include <picket/picket.h>

#include <errno.h>
#include <stdlib.h>

/* How many brackets are open around a member of the document, a notice, and a finding's member. */
enum depth {
    DEPTH_DOCUMENT = 1,
    DEPTH_NOTICE,
    DEPTH_FINDING
};

struct json_reader {
    char *next;
    int depth;
    const char *section, *member; /* the latest name in the document itself, and at any depth */
    struct defects defects;
    FILE *log;
};

static const struct {
    picket_fault_kind kind;
    const char *category;
} categories[] = {
    {PICKET_FAULT_OVERFLOW, "ABW"},           {PICKET_FAULT_DAMAGED_HEADER, "ABW"},
    {PICKET_FAULT_READ_OUT_OF_BOUNDS, "IPR"}, /* CTest shows ABR as "Threading Problem" */
    {PICKET_FAULT_WRITE_AFTER_FREE, "FMW"},   {PICKET_FAULT_READ_AFTER_FREE, "FMR"},
    {PICKET_FAULT_USE_OF_FREED, "FMR"},       {PICKET_FAULT_DOUBLE_FREE, "FFM"},
    {PICKET_FAULT_OUTSIDE_HEAP, "FIM"},       {PICKET_FAULT_INTERIOR_POINTER, "FIM"},
    {PICKET_FAULT_WILD_POINTER, "FIM"},       {PICKET_FAULT_MISMATCHED_FREE, "FMM"},
    {PICKET_FAULT_WRONG_SIZE, "FMM"},         {PICKET_FAULT_OVERLAP, "PAR"},
};

static const char *category_of(const char *kind)
{
    for (size_t i = 0; i < COUNT_OF(categories); i++) {
        if (strcmp(kind, picket_fault_name(categories[i].kind)) == 0) {
            return categories[i].category;
        }
    }
    return strcmp(kind, REPORT_LEAK) == 0 ? "MLK" : "COR";
}

/* Terminates the string that starts here, and returns it with its escapes as they stand. */
static const char *cut_string(struct json_reader *reader)
{
    char *string = reader->next + 1;
    char *end = string;
    while (*end != '\0' && *end != '"') {
        end += end[0] == '\\' && end[1] != '\0' ? 2 : 1;
    }
    reader->next = *end != '\0' ? end + 1 : end;
    *end = '\0';
    return string;
}

static void take_value(struct json_reader *reader, const char *value)
{
    if (reader->depth == DEPTH_NOTICE && strcmp(reader->section, "notices") == 0) {
        reader->defects.lacks_leak_search |= starts_with(value, NOTICE_NO_SEARCH);
    } else if (reader->depth == DEPTH_FINDING && strcmp(reader->section, "findings") == 0 &&
               strcmp(reader->member, "kind") == 0) {
        reader->defects.count++;
        if (reader->log != NULL) {
            fprintf(reader->log, "[E] %s: %s\n", category_of(value), value);
        }
    }
}

static void read_string(struct json_reader *reader)
{
    const char *string = cut_string(reader);
    if (reader->next[strspn(reader->next, " \t\r\n")] == ':') {
        reader->member = string;
        reader->section = reader->depth == DEPTH_DOCUMENT ? string : reader->section;
    } else {
        take_value(reader, string);
    }
}

/* Only strings and brackets matter here; numbers and commas are passed over. */
static void read_document(struct json_reader *reader)
{
    while (*(reader->next += strcspn(reader->next, "\"{[]}")) != '\0') {
        if (*reader->next == '"') {
            read_string(reader);
        } else {
            reader->depth += strchr("{[", *reader->next++) != NULL ? 1 : -1;
            reader->defects.was_checked = reader->depth == 0;
        }
    }
}

struct defects defects_read(const char *json_path, FILE *log)
{
    struct json_reader reader = {.section = "", .member = "", .log = log};
    FILE *json = fopen(json_path, "re");
    if (json == NULL) {
        complain("cannot read '%s': %s", json_path, strerror(errno));
        return reader.defects;
    }
    char *text = NULL;
    size_t capacity = 0;
    if (getdelim(&text, &capacity, '\0', json) > 0) {
        reader.next = text;
        read_document(&reader);
    }
    free(text);
    fclose(json);
    return reader.defects;
}
