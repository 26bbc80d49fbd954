/* The inside of a picture's axes. A short trace is drawn block by block; a longer one as a grid
 * of how full each band of addresses gets in each slice of time, which bounds the file's size. */
#pragma once

#include "cli/replay/spool.h"

#define PLOT_WIDTH  960
#define PLOT_HEIGHT 480
#define PLOT_SHADES 4

#define PLOT_LINE_COLOUR    "#e67700"
#define PLOT_FAILURE_COLOUR "#d6002a"

/* From nearly empty to full. */
extern const char *const plot_shades[PLOT_SHADES];

bool plot_shows_blocks(uint64_t steps);

/* Draws the lowest `granules` of the heap, with the origin at the bottom left and y upward. */
void plot_write(FILE *out, struct spool *spool, const struct heap_shape *shape, uint32_t granules);
