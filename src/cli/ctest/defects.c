/* Writing findings in Purify's notation. Of the tools that CTest knows, it has the closest
 * categories: with Valgrind's, every bad read would count as one of uninitialised memory. */
#include "cli/ctest/defects.h"

#include "cli/terminal.h"
#include "cli/words.h"
#include "core/count.h"
#include "debug/report/format.h"

#include <picket/picket.h>

#include <errno.h>
#include <stdlib.h>

/* As cli/run/json.c opens each finding. A string cannot span lines, so none can imitate it. */
#define FINDING_OPENING  "    {\"kind\": \""
#define NO_SEARCH_NOTICE "\"" NOTICE_NO_SEARCH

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

static void log_finding(FILE *log, const char *line)
{
    char kind[64] = "";
    (void)sscanf(line + strlen(FINDING_OPENING), "%63[^\"]", kind);
    fprintf(log, "[E] %s: %s\n", category_of(kind), kind);
}

/* With getline, since the notices share one line, which may be longer than cli/lines.h allows. */
struct defects defects_read(const char *json_path, FILE *log)
{
    struct defects defects = {0};
    FILE *json = fopen(json_path, "re");
    if (json == NULL) {
        complain("cannot read '%s': %s", json_path, strerror(errno));
        return defects;
    }
    char *line = NULL;
    for (size_t capacity = 0; getline(&line, &capacity, json) > 0;) {
        const bool is_finding = starts_with(line, FINDING_OPENING);
        if (is_finding && log != NULL) {
            log_finding(log, line);
        }
        defects.count += is_finding;
        defects.lacks_leak_search |= strstr(line, NO_SEARCH_NOTICE) != NULL;
        defects.was_checked = strcmp(line, "}\n") == 0; /* the last line of a whole document */
    }
    free(line);
    fclose(json);
    return defects;
}
