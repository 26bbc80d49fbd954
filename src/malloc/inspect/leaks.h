/* The `leaks` option: blocks that nothing points to at exit. */
#pragma once

/* Reports them, or says why it cannot look. Only for the exit handler. */
void leaks_report(void);
