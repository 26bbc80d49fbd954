/* `picket replay`: reads a trace once, then goes through it as often as the options need. */
#include "cli/options.h"
#include "cli/output.h"
#include "cli/policy.h"
#include "cli/replay/picture.h"
#include "cli/replay/report.h"
#include "cli/words.h"

#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

/* Without a size, the other policies get this many times what first fit needs. Next fit and worst
 * fit would wander through a heap without end. */
#define ROOM_FOR_OTHERS 2

struct replay_settings {
    uint64_t heap_size;
    picket_policy policy;
    enum target target;
    uint64_t granule;
    bool min_heap, compare;
    const char *svg;
};

static const char *const target_names[] = {
    [TARGET_HOST] = "host", [TARGET_32_BIT] = "32-bit", NULL};

static const char *parse_granule(const char *text, void *field)
{
    uint64_t *granule = field;
    const bool allowed = parse_number(text, granule) == NULL && (*granule == 8 || *granule == 16);
    return allowed ? NULL : "is not 8 or 16";
}

#define FIELD(name) .field = offsetof(struct replay_settings, name)

static const struct option_spec options[] = {
    {"heap-size", 's', "SIZE",
     "Use a buffer of SIZE bytes, such as 64k, bookkeeping included. Default: as large as needed; "
     "for the other policies, twice what first fit needs",
     OPTION_SIZE, FIELD(heap_size), .minimum = PICKET_HEAP_MIN_SIZE},
    {"policy", 'p', "NAME", POLICY_HELP, OPTION_CUSTOM, FIELD(policy), .parse = parse_policy},
    {"target", 0, "NAME", "Lay the heap out as on another machine", OPTION_CHOICE, FIELD(target),
     .choices = target_names},
    {"granule", 0, "BYTES", "Size blocks as a build with PICKET_GRANULE of 8 or 16 does",
     OPTION_CUSTOM, FIELD(granule), .parse = parse_granule},
    {"min-heap", 0, NULL, "Find the smallest buffer that completes, up to any --heap-size",
     OPTION_FLAG, FIELD(min_heap)},
    {"compare", 0, NULL, "Put the four policies side by side", OPTION_FLAG, FIELD(compare)},
    {"svg", 0, "FILE", "Draw the heap in FILE, address against time", OPTION_TEXT, FIELD(svg)},
};

struct replay {
    const struct replay_settings *settings;
    struct trace trace;
    struct spool *spool; /* NULL if one pass is enough */
    struct heap_shape largest;
    uint64_t heap_size; /* of the runs that are reported; 0 for the largest */
    struct result results[POLICY_COUNT];
};

/* Runs first fit as the steps come in. */
static bool read_trace(struct replay *replay)
{
    struct trace *trace = &replay->trace;
    struct simulation *simulation = simulation_new(&replay->largest);
    struct progress progress = progress_begin();
    bool kept = true;
    for (struct step step; kept && trace_next(trace, &step);) {
        (void)simulation_apply(simulation, &step);
        kept = replay->spool == NULL || spool_add(replay->spool, &step);
        if (trace->operations % PROGRESS_STRIDE == 0) {
            progress_show(&progress, lines_percent_read(trace->lines),
                          "reading: %" PRIu64 " operations", trace->operations);
        }
    }
    progress_clear(&progress);
    replay->results[PICKET_FIRST_FIT].shape = replay->largest;
    replay->results[PICKET_FIRST_FIT].outcome = *simulation_outcome(simulation);
    simulation_free(simulation);
    return kept && !trace->failed;
}

static bool wants_other_policies(const struct replay_settings *settings)
{
    return settings->compare || settings->policy != PICKET_FIRST_FIT;
}

static struct heap_shape choose_shape(struct replay *replay)
{
    struct heap_shape shape = replay->largest;
    if (replay->heap_size == 0 && wants_other_policies(replay->settings)) {
        const uint64_t room =
            (uint64_t)ROOM_FOR_OTHERS * replay->results[PICKET_FIRST_FIT].outcome.reach;
        replay->heap_size = layout_buffer_size(
            &shape.layout, room < shape.granules ? (uint32_t)room : shape.granules);
        shape.granules = layout_granules(&shape.layout, replay->heap_size);
    }
    return shape;
}

static void study_policy(struct replay *replay, struct heap_shape shape)
{
    struct result *result = &replay->results[shape.policy];
    if (result->shape.granules != shape.granules) {
        result->shape = shape;
        result->outcome = spool_replay(replay->spool, &shape, NULL, NULL);
    }
    result->searched = replay->settings->min_heap;
    if (result->searched) {
        shape.granules = replay->largest.granules;
        result->smallest = search_smallest(replay->spool, &shape);
    }
}

static bool draw(struct replay *replay, const struct result *result)
{
    const char *path = replay->settings->svg;
    struct output picture;
    /* Standard output is the figures', so "-" names a file here. */
    if (!output_open(&picture, strcmp(path, "-") != 0 ? path : "./-", OUTPUT_AT_END)) {
        return false;
    }
    picture_write(picture.stream, replay->spool, &result->shape, &result->outcome,
                  file_name_of(replay->trace.lines->at.file));
    if (replay->spool->failed) {
        output_discard(&picture, NULL);
        return false;
    }
    return output_commit(&picture, NULL);
}

/* The passes after the first. */
static bool study(struct replay *replay)
{
    const struct replay_settings *settings = replay->settings;
    struct heap_shape shape = choose_shape(replay);
    for (int policy = 0; policy < POLICY_COUNT; policy++) {
        shape.policy = (picket_policy)policy;
        if (settings->compare || shape.policy == settings->policy) {
            study_policy(replay, shape);
        }
    }
    const bool drawn = settings->svg == NULL || draw(replay, &replay->results[settings->policy]);
    progress_clear(&replay->spool->progress);
    return drawn && !replay->spool->failed;
}

static int report(const struct replay *replay)
{
    const struct replay_settings *settings = replay->settings;
    const struct result *chosen = &replay->results[settings->policy];
    report_trace(&replay->trace);
    report_heap(target_names[settings->target], &replay->largest.layout, replay->heap_size);
    if (settings->compare) {
        report_comparison(replay->results);
    } else {
        report_result(chosen);
    }
    const bool fits =
        chosen->searched ? chosen->smallest.granules != 0 : chosen->outcome.failures == 0;
    return fits ? EXIT_OK : EXIT_FINDINGS;
}

static int replay_trace(struct replay *replay)
{
    const struct replay_settings *settings = replay->settings;
    if (!settings->min_heap && settings->svg == NULL && !wants_other_policies(settings)) {
        return read_trace(replay) ? report(replay) : EXIT_TROUBLE;
    }
    struct spool spool;
    if (!spool_open(&spool)) {
        return EXIT_TROUBLE;
    }
    replay->spool = &spool;
    const bool done = read_trace(replay) && study(replay);
    replay->spool = NULL;
    spool_close(&spool);
    return done ? report(replay) : EXIT_TROUBLE;
}

static bool shape_largest_heap(const struct replay_settings *settings, struct heap_shape *shape)
{
    shape->layout = layout_of(settings->target, settings->granule);
    shape->policy = PICKET_FIRST_FIT;
    const uint32_t ceiling = simulation_ceiling(&shape->layout);
    shape->granules =
        settings->heap_size != 0 ? layout_granules(&shape->layout, settings->heap_size) : ceiling;
    return (settings->heap_size <= shape->layout.largest_buffer && shape->granules <= ceiling) ||
           complain("--heap-size is larger than a buffer can be in the %s layout",
                    target_names[settings->target]);
}

static bool spares_the_trace(const char *svg, const char *trace)
{
    struct stat output;
    struct stat input;
    if (svg == NULL || stat(svg, &output) != 0 ||
        stat(strcmp(trace, "-") == 0 ? "/dev/stdin" : trace, &input) != 0) {
        return true;
    }
    return output.st_dev != input.st_dev || output.st_ino != input.st_ino ||
           complain("--svg would write over the trace, '%s'", svg);
}

static int run(int argc, char **argv)
{
    struct replay_settings settings = {.granule = PICKET_GRANULE};
    struct arguments arguments;
    if (!options_parse(&replay_command, argc, argv, &settings, &arguments)) {
        return arguments.exit_code;
    }
    struct replay replay = {.settings = &settings, .heap_size = settings.heap_size};
    struct lines lines;
    if (!shape_largest_heap(&settings, &replay.largest) ||
        !spares_the_trace(settings.svg, arguments.operands[0]) ||
        !lines_open(&lines, arguments.operands[0])) {
        return EXIT_TROUBLE;
    }
    int status = EXIT_TROUBLE;
    if (trace_open(&replay.trace, &lines)) {
        status = replay_trace(&replay);
        trace_close(&replay.trace);
    }
    lines_close(&lines);
    return status;
}

const struct command replay_command = {
    .name = "replay",
    .summary = "Try a trace of allocations on a heap: peak use, smallest size, a picture",
    .description = "Replays the allocations in FILE, or in standard input for '-', and prints "
                   "peak use, fragmentation and failures. FILE is a Picket trace, a .rep file, a "
                   "glibc mtrace log or a log of 'valgrind --trace-malloc=yes'; its content says "
                   "which.",
    .epilogue = "Exit status: 0 if the trace completes, 1 if a request fails or --min-heap finds\n"
                "no heap, 2 for wrong usage or bad input.\n",
    .operand = "FILE",
    .rule = OPERAND_REQUIRED,
    .options = options,
    .option_count = COUNT_OF(options),
    .run = run,
};
