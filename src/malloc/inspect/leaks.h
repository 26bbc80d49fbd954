/* The `leaks` option: blocks that nothing points to at exit. */
#ifndef PICKET_MALLOC_INSPECT_LEAKS_H
#define PICKET_MALLOC_INSPECT_LEAKS_H

/* Reports them, or says why it cannot look. Only for the exit handler. */
void leaks_report(void);

#endif
