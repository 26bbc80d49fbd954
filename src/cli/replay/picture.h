/* A replay as an SVG picture: address upward, time to the right. */
#pragma once

#include "cli/replay/spool.h"

/* `outcome` is that of an earlier pass on this shape, and `title` may be any bytes. The picture
 * stays under 2 MB. */
void picture_write(FILE *out, struct spool *spool, const struct heap_shape *shape,
                   const struct outcome *outcome, const char *title);
