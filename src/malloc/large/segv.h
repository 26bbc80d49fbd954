/* Turning the program's touch of a guard, or of a freed large block, into a report. */
#ifndef PICKET_MALLOC_LARGE_SEGV_H
#define PICKET_MALLOC_LARGE_SEGV_H

/* Call under the large table's lock. Does nothing after the first time. */
void segv_arm(void);

#endif
