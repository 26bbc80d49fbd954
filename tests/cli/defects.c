#include "cli/ctest/defects.h"
#include "capture.h"

#include <string.h>

static const char document[] =
    "{\"findings\":[{\"size\":3,\"kind\"\n:\"leak\",\"allocated\":[{\"kind\":\"no finding\"}]},"
    "{\"message\":\"\\\"kind\\\": ]} \\\\\",\"kind\":\"double free\","
    "\"command\":\"leaks were not looked for, because \"}],"
    "\"notices\":[\"a \\\"leaks were not looked for, because \"]}";

static struct defects read_text(const char *text, size_t length, FILE *log)
{
    char path[32];
    const int file = file_of(text, length);
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    const struct defects defects = defects_read(path, log);
    close(file);
    return defects;
}

TEST(findings_are_counted_in_any_layout_and_no_string_imitates_one)
{
    capture(stdout);
    const struct defects defects = read_text(document, strlen(document), stdout);
    ck_assert_str_eq(captured(stdout), "[E] MLK: leak\n[E] FFM: double free\n");
    ck_assert_uint_eq(defects.count, 2);
    ck_assert(defects.was_checked && !defects.lacks_leak_search);
}

TEST(a_search_that_did_not_run_is_seen)
{
    const char *text = "{\"notices\": [\"one\", \"leaks were not looked for, because of it\"]}";
    const struct defects defects = read_text(text, strlen(text), NULL);
    ck_assert(defects.was_checked && defects.lacks_leak_search);
}

TEST(a_document_that_is_cut_off_is_no_verdict)
{
    for (size_t length = 0; length < strlen(document); length++) {
        ck_assert(!read_text(document, length, NULL).was_checked);
    }
}
