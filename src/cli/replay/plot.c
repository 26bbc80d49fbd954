/* Drawing blocks, or a grid of shades. */
#include "cli/replay/plot.h"

#include "cli/memory.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define BLOCKS_MAX 2000
#define ROWS_MAX   (PLOT_HEIGHT / 2)

/* At worst each cell is a stroke of its own. */
_Static_assert((sizeof "m999 0h1" - 1) * PLOT_WIDTH * ROWS_MAX < 1900000,
               "a picture is under 2 MB");

const char *const plot_shades[PLOT_SHADES] = {"#d3e4f5", "#a3c6e8", "#6ba3d6", "#2f6fb0"};

/* A slice of time. */
struct column {
    uint32_t occupied; /* at most */
    bool failed;
    uint32_t fullest[ROWS_MAX]; /* granules in use in each band, at most */
};

/* A block that has been placed, and is drawn when it goes. */
struct live_block {
    struct extent extent;
    uint64_t since;
};

struct plot {
    FILE *out;
    uint64_t steps, done;
    uint32_t granules, occupied;
    uint32_t band; /* granules in a row */
    uint32_t in_band[ROWS_MAX];
    size_t column_count, columns_begun;
    struct column columns[PLOT_WIDTH];
    size_t live_count;
    struct live_block live[BLOCKS_MAX];
};

bool plot_shows_blocks(uint64_t steps)
{
    return steps <= BLOCKS_MAX;
}

static double x_of(const struct plot *plot, uint64_t steps)
{
    return (double)steps * PLOT_WIDTH / (double)plot->steps;
}

static double y_of(const struct plot *plot, uint32_t granules)
{
    return (double)granules * PLOT_HEIGHT / plot->granules;
}

/* Shades only tell neighbours apart here. A sliver is given enough height to be seen. */
static void draw_block(const struct plot *plot, struct live_block block)
{
    const double height = y_of(plot, block.extent.count);
    const double width = x_of(plot, plot->done - block.since);
    fprintf(plot->out, "<rect x='%.2f' y='%.2f' width='%.2f' height='%.2f' fill='%s'%s/>\n",
            x_of(plot, block.since), y_of(plot, block.extent.first), width,
            height > 0.5 ? height : 0.5, plot_shades[1 + block.since % (PLOT_SHADES - 1)],
            height >= 4 && width >= 4 ? " stroke='#fff'" : "");
}

static void track_blocks(struct plot *plot, const struct change *change)
{
    for (size_t i = 0; i < plot->live_count && change->before.count != 0; i++) {
        if (plot->live[i].extent.first == change->before.first) {
            draw_block(plot, plot->live[i]);
            plot->live[i] = plot->live[--plot->live_count];
            break;
        }
    }
    if (change->after.count != 0) {
        plot->live[plot->live_count++] = (struct live_block){change->after, plot->done};
    }
}

static void track_bands(struct plot *plot, struct column *column, struct extent extent, bool taken)
{
    while (extent.count != 0) {
        const uint32_t row = extent.first / plot->band;
        const uint32_t room = plot->band - extent.first % plot->band;
        const uint32_t part = extent.count < room ? extent.count : room;
        plot->in_band[row] += taken ? part : -part;
        if (taken && plot->in_band[row] > column->fullest[row]) {
            column->fullest[row] = plot->in_band[row];
        }
        extent = (struct extent){extent.first + part, extent.count - part};
    }
}

static bool watch(const struct change *change, void *context)
{
    struct plot *plot = context;
    const size_t index = (size_t)(plot->done * plot->column_count / plot->steps);
    struct column *column = &plot->columns[index];
    track_bands(plot, column, change->before, false);
    track_bands(plot, column, change->after, true);
    if (index == plot->columns_begun) {
        memcpy(column->fullest, plot->in_band, sizeof column->fullest);
        plot->columns_begun++;
    }
    plot->occupied += change->after.count - change->before.count;
    column->occupied = plot->occupied > column->occupied ? plot->occupied : column->occupied;
    column->failed |= change->failed;
    if (plot_shows_blocks(plot->steps) && !change->failed) {
        track_blocks(plot, change);
    }
    plot->done++;
    return true;
}

/* 0 for an empty cell, else 1 more than its place in plot_shades. */
static uint64_t shade_of(const struct plot *plot, size_t column, uint32_t row)
{
    const uint64_t used = plot->columns[column].fullest[row];
    return (used * PLOT_SHADES + plot->band - 1) / plot->band;
}

/* Each run of cells is a stroke, placed from the end of the one before. */
static void draw_runs(const struct plot *plot, uint32_t row, unsigned shade)
{
    fprintf(plot->out, "M0 %" PRIu32 ".5", row);
    size_t pen = 0;
    for (size_t column = 0; column < plot->column_count; column++) {
        const size_t start = column;
        while (column < plot->column_count && shade_of(plot, column, row) == shade + 1) {
            column++;
        }
        if (column != start) {
            fprintf(plot->out, "m%zu 0h%zu", start - pen, column - start);
            pen = column;
        }
    }
    fputc('\n', plot->out);
}

static void draw_grid(const struct plot *plot)
{
    fprintf(plot->out, "<g transform='scale(1 %f)' fill='none' shape-rendering='crispEdges'>\n",
            y_of(plot, plot->band));
    for (unsigned shade = 0; shade < PLOT_SHADES; shade++) {
        fprintf(plot->out, "<path stroke='%s' d='", plot_shades[shade]);
        for (uint32_t row = 0; row * plot->band < plot->granules; row++) {
            draw_runs(plot, row, shade);
        }
        fputs("'/>\n", plot->out);
    }
    fputs("</g>\n", plot->out);
}

static void draw_totals(const struct plot *plot)
{
    const double width = (double)PLOT_WIDTH / (double)plot->column_count;
    fputs("<path fill='none' stroke='" PLOT_LINE_COLOUR "' stroke-width='1.5' "
          "stroke-linejoin='round' d='M0 0",
          plot->out);
    for (size_t i = 0; i < plot->column_count; i++) {
        fprintf(plot->out, "V%.1fH%.1f", y_of(plot, plot->columns[i].occupied),
                (double)(i + 1) * width);
    }
    fputs("'/>\n<path stroke='" PLOT_FAILURE_COLOUR "' stroke-width='2' d='M0 0", plot->out);
    for (size_t i = 0; i < plot->column_count; i++) {
        if (plot->columns[i].failed) {
            fprintf(plot->out, "M%.1f %dv10", ((double)i + 0.5) * width, PLOT_HEIGHT + 2);
        }
    }
    fputs("'/>\n", plot->out);
}

void plot_write(FILE *out, struct spool *spool, const struct heap_shape *shape, uint32_t granules)
{
    if (spool->steps == 0) {
        return;
    }
    struct plot *plot = zeroed_array(1, sizeof *plot);
    plot->out = out;
    plot->steps = spool->steps;
    plot->granules = granules;
    plot->band = (granules - 1) / ROWS_MAX + 1;
    plot->column_count = spool->steps < PLOT_WIDTH ? (size_t)spool->steps : PLOT_WIDTH;
    (void)spool_replay(spool, shape, watch, plot);
    for (size_t i = 0; i < plot->live_count; i++) {
        draw_block(plot, plot->live[i]);
    }
    if (!plot_shows_blocks(plot->steps)) {
        draw_grid(plot);
    }
    draw_totals(plot);
    free(plot);
}
