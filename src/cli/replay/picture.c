/* All of a picture but its plot: the title, the axes and the legend. */
#include "cli/replay/picture.h"

#include "cli/policy.h"
#include "cli/replay/plot.h"
#include "cli/terminal.h"

#include <inttypes.h>

#define LEFT   90
#define TOP    76
#define BOTTOM (TOP + PLOT_HEIGHT)
#define WIDTH  (LEFT + PLOT_WIDTH + 40)
#define HEIGHT (BOTTOM + 92)

#define TICKS_MAX        8
#define TITLE_LENGTH_MAX 64

static void write_xml_text(FILE *out, const char *text)
{
    for (int shown = 0; *text != '\0' && shown < TITLE_LENGTH_MAX; shown++) {
        const size_t length = printable_length(text);
        if (length == 0) {
            fputs("&#xFFFD;", out);
        } else if (*text == '<' || *text == '>' || *text == '&') {
            fprintf(out, "&#%d;", *text);
        } else {
            fwrite(text, 1, length, out);
        }
        text += length != 0 ? length : 1;
    }
    fputs(*text != '\0' ? "&#x2026;" : "", out);
}

static void write_heading(FILE *out, const struct heap_shape *shape, const struct outcome *outcome,
                          const char *title)
{
    fprintf(out,
            "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' viewBox='0 0 %d %d' "
            "font-family='sans-serif' font-size='13' fill='#222'>\n<title>The heap over time: ",
            WIDTH, HEIGHT, WIDTH, HEIGHT);
    write_xml_text(out, title);
    fprintf(out,
            "</title>\n<rect width='100%%' height='100%%' fill='#fff'/>\n"
            "<text x='%d' y='28' font-size='18' font-weight='bold'>",
            LEFT);
    write_xml_text(out, title);
    fprintf(out,
            "</text>\n<text x='%d' y='50'>%s fit; peak use %" PRIu64 " B; footprint %" PRIu64
            " B; failures: %" PRIu64 "</text>\n",
            LEFT, policy_names[shape->policy], outcome->peak_requested,
            outcome->reach * shape->layout.granule, outcome->failures);
}

/* Writes a multiple of `step` in the largest unit that divides that. */
static void write_amount(FILE *out, uint64_t amount, uint64_t step, uint64_t base,
                         const char *const units[static 4])
{
    size_t unit = 0;
    for (; unit < 3 && step % base == 0 && amount != 0; unit++) {
        amount /= base;
        step /= base;
    }
    fprintf(out, "%" PRIu64 "%s</text>\n", amount, units[unit]);
}

static void write_address_axis(FILE *out, uint64_t bytes)
{
    static const char *const units[] = {" B", " KiB", " MiB", " GiB"};
    uint64_t step = 8;
    while (bytes / step > TICKS_MAX) {
        step *= 2;
    }
    for (uint64_t tick = 0; tick <= bytes; tick += step) {
        const double y = BOTTOM - (double)tick * PLOT_HEIGHT / (double)bytes;
        fprintf(out,
                "<path stroke='#555' d='M%d %.1fh-5'/><text x='%d' y='%.1f' text-anchor='end'>",
                LEFT, y, LEFT - 8, y + 4);
        write_amount(out, tick, step, 1024, units);
    }
    fprintf(out, "<text transform='translate(18 %d) rotate(-90)' text-anchor='middle'>%s</text>\n",
            TOP + PLOT_HEIGHT / 2, "Address, from the first block");
}

static void write_time_axis(FILE *out, uint64_t steps)
{
    static const char *const units[] = {"", "k", "M", "G"};
    uint64_t step = 1;
    for (int i = 0; steps / step > TICKS_MAX; i++) {
        step = i % 3 == 1 ? step / 2 * 5 : step * 2; /* 1, 2, 5, 10 and so on */
    }
    for (uint64_t tick = 0; tick <= steps; tick += step) {
        const double x = LEFT + (double)tick * PLOT_WIDTH / (double)steps;
        fprintf(out,
                "<path stroke='#555' d='M%.1f %dv5'/><text x='%.1f' y='%d' text-anchor='middle'>",
                x, BOTTOM, x, BOTTOM + 20);
        write_amount(out, tick, step, 1000, units);
    }
    fprintf(out, "<text x='%d' y='%d' text-anchor='middle'>Operations</text>\n",
            LEFT + PLOT_WIDTH / 2, BOTTOM + 42);
}

static void write_legend(FILE *out, bool shows_blocks, bool has_failures)
{
    fprintf(out, "<g transform='translate(%d %d)'>\n", LEFT, BOTTOM + 74);
    for (int shade = shows_blocks ? 1 : 0; shade < PLOT_SHADES; shade++) {
        fprintf(out, "<rect x='%d' y='-11' width='14' height='14' fill='%s'/>\n", 14 * shade,
                plot_shades[shade]);
    }
    fprintf(out, "<text x='64'>%s; white is free</text>\n",
            shows_blocks ? "A block, from allocation to free" : "In use, from a little to fully");
    fputs("<path stroke='" PLOT_LINE_COLOUR "' stroke-width='2' d='M420 -4h28'/>"
          "<text x='456'>The same blocks with no holes between</text>\n",
          out);
    if (has_failures) {
        fputs("<path stroke='" PLOT_FAILURE_COLOUR "' stroke-width='2' d='M780 -10v12'/>"
              "<text x='790'>A request failed</text>\n",
              out);
    }
    fputs("</g>\n", out);
}

void picture_write(FILE *out, struct spool *spool, const struct heap_shape *shape,
                   const struct outcome *outcome, const char *title)
{
    const uint32_t granules = outcome->reach != 0 ? outcome->reach : 1;
    write_heading(out, shape, outcome, title);
    fprintf(out, "<g transform='translate(%d %d) scale(1 -1)'>\n", LEFT, BOTTOM);
    plot_write(out, spool, shape, granules);
    fprintf(out, "<rect width='%d' height='%d' fill='none' stroke='#555'/>\n</g>\n", PLOT_WIDTH,
            PLOT_HEIGHT);
    write_address_axis(out, granules * shape->layout.granule);
    write_time_axis(out, spool->steps != 0 ? spool->steps : 1);
    write_legend(out, plot_shows_blocks(spool->steps), outcome->failures != 0);
    fputs("</svg>\n", out);
}
