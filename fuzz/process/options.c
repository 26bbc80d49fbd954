/* PICKET_OPTIONS: any text gives settings within their limits, and complaints of one line each. */
#include "malloc/base/options.h"

#include "harness.h"

#include <stdlib.h>
#include <string.h>

static size_t complaints;

static void complain(const char *line)
{
    REQUIRE(strncmp(line, "PICKET_OPTIONS: ", strlen("PICKET_OPTIONS: ")) == 0);
    REQUIRE(strchr(line, '\n') == NULL);
    complaints++;
}

static void check_limits(const struct options *options)
{
    REQUIRE(options->mode <= MODE_EXACT);
    REQUIRE((options->keep_going | options->stats | options->guard_front | options->help) <= 1);
    REQUIRE(options->large >= LARGE_MIN && options->large <= LARGE_MAX);
    REQUIRE(options->key <= UINT32_MAX && options->sample <= INT32_MAX);
    REQUIRE(strlen(options->log) < OPTION_PATH_MAX);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char ending[] = " :large=77k";
    static struct options options;
    char *text = calloc(size + sizeof ending, 1);
    REQUIRE(text != NULL);
    memcpy(text, data, size);
    complaints = 0;
    options_parse(&options, text, complain);
    check_limits(&options);

    /* Nothing before a setting can keep it from counting. */
    const size_t before = complaints;
    memcpy(text + strlen(text), ending, sizeof ending);
    if (strlen(text) <= OPTIONS_LENGTH_MAX) {
        options_parse(&options, text, complain);
        REQUIRE_EQUAL(options.large, 77 * KIB);
        REQUIRE_EQUAL(complaints, 2 * before);
    }
    free(text);
    return 0;
}
