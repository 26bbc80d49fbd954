/* Telling the calls of a Picket trace from what else a firmware prints on the same port. A line
 * that might be a damaged call counts as a call, so that it gets an error and is not skipped. */
#pragma once

enum line_class {
    CLASS_CALL,  /* sound or not */
    CLASS_MIXED, /* other output that ends in a call */
    CLASS_OTHER
};

/* `line` has no leading blanks, and is not changed. */
enum line_class classify_line(char *line);

/* A logger that uses colour may end it only after its newline. */
char *skip_colours(char *line);
