/* Printing a replay's figures. */
#include "cli/replay/report.h"

#include "cli/policy.h"
#include "cli/words.h"

#include <inttypes.h>

static void print_label(const char *label)
{
    print_styled(stdout, STYLE_BOLD, "%-15s", label);
}

static uint64_t bytes_in(const struct result *result, uint32_t granules)
{
    return granules * result->shape.layout.granule;
}

static uint64_t buffer_for(const struct result *result, uint32_t granules)
{
    return layout_buffer_size(&result->shape.layout, granules);
}

/* The share of the footprint that even the fullest moment did not need. */
static double fragmentation(const struct outcome *outcome)
{
    return outcome->reach == 0 ? 0
                               : 100.0 * (outcome->reach - outcome->peak_occupied) / outcome->reach;
}

void report_trace(const struct trace *trace)
{
    print_label("Trace:");
    printf("%s, %" PRIu64 " operation%s, %" PRIu32 " block%s live at the end\n",
           trace_format_name(trace), trace->operations, plural(trace->operations), trace->ids.live,
           plural(trace->ids.live));
    if (trace->unknown_blocks != 0) {
        print_label("Unknown:");
        printf("%" PRIu64 " block%s from before the trace %s freed or resized\n",
               trace->unknown_blocks, plural(trace->unknown_blocks),
               trace->unknown_blocks == 1 ? "was" : "were");
    }
}

void report_heap(const char *target, const struct layout *layout, uint64_t size)
{
    print_label("Heap:");
    if (size == 0) {
        printf("as large as needed");
    } else {
        printf("%" PRIu64 " B", size);
    }
    printf(", %s layout, %" PRIu64 "-byte granule\n", target, layout->granule);
}

static void report_failures(const struct result *result)
{
    const struct outcome *outcome = &result->outcome;
    print_label("Failures:");
    print_styled(stdout, outcome->failures == 0 ? STYLE_GREEN : STYLE_RED, "%" PRIu64,
                 outcome->failures);
    if (outcome->failures != 0) {
        printf("; first on line %" PRIu64 ", for %" PRIu64 " B, with %" PRIu64
               " B free and a largest hole of %" PRIu64 " B",
               outcome->first_failure.line, outcome->first_failure.size,
               bytes_in(result, outcome->first_failure.free),
               bytes_in(result, outcome->first_failure.largest_hole));
    }
    putchar('\n');
}

static void report_smallest(const struct result *result)
{
    const struct smallest *smallest = &result->smallest;
    print_label("Smallest heap:");
    if (smallest->granules == 0) {
        puts("none found");
        return;
    }
    const uint64_t size = buffer_for(result, smallest->granules);
    printf("%" PRIu64 " B", size);
    if (result->outcome.peak_requested != 0 && result->outcome.failures == 0) {
        printf(", %.2f times peak use", (double)size / (double)result->outcome.peak_requested);
    }
    puts(smallest->proven ? "; no smaller heap completes"
                          : "; a byte less fails, though a still smaller heap may not");
    if (smallest->safe != 0) {
        print_label("Safe heap:");
        printf("%" PRIu64 " B; every larger heap completes too\n",
               layout_unaligned_buffer_size(&result->shape.layout, smallest->safe));
    }
    if (result->outcome.over_aligned) {
        print_label("Alignment:");
        puts("the buffer must be as aligned as the most aligned request");
    }
}

void report_result(const struct result *result)
{
    const struct outcome *outcome = &result->outcome;
    print_label("Policy:");
    printf("%s fit\n", policy_names[result->shape.policy]);
    print_label("Peak use:");
    printf("%" PRIu64 " B requested, %" PRIu64 " B with headers and canaries\n",
           outcome->peak_requested, bytes_in(result, outcome->peak_occupied));
    print_label("Footprint:");
    printf("%" PRIu64 " B\n", bytes_in(result, outcome->reach));
    print_label("Fragmentation:");
    printf("%.1f%%\n", fragmentation(outcome));
    report_failures(result);
    if (result->searched) {
        report_smallest(result);
    }
}

void report_comparison(const struct result *results)
{
    print_styled(stdout, STYLE_BOLD, "\n%-9s %14s %14s %14s %10s%s", "Policy", "Peak use",
                 "Footprint", "Fragmentation", "Failures",
                 results->searched ? "   Smallest heap" : "");
    for (const struct result *result = results; result < results + POLICY_COUNT; result++) {
        const struct outcome *outcome = &result->outcome;
        char policy[sizeof "first fit"];
        snprintf(policy, sizeof policy, "%s fit", policy_names[result->shape.policy]);
        printf("\n%-9s %12" PRIu64 " B %12" PRIu64 " B %13.1f%% %10" PRIu64, policy,
               outcome->peak_requested, bytes_in(result, outcome->reach), fragmentation(outcome),
               outcome->failures);
        if (result->searched && result->smallest.granules != 0) {
            printf(" %13" PRIu64 " B", buffer_for(result, result->smallest.granules));
        } else if (result->searched) {
            printf(" %15s", "none found");
        }
    }
    putchar('\n');
}
