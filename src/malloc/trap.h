/* Turning the program's touch of a guard, or of a freed paged block, into a report. */
#ifndef PICKET_MALLOC_TRAP_H
#define PICKET_MALLOC_TRAP_H

/* Call under the lock of paged.h. Does nothing after the first time. */
void trap_arm(void);

#endif
