/* The `leaks` option: blocks that nothing points to as the process ends. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Reports them, or says why it cannot look. The program's output is flushed first if `at_exit`. */
void leaks_report(bool at_exit);

/* The same for a signal handler. The interrupted stack is dead below `stack_edge`. */
void leaks_report_from_handler(uintptr_t stack_edge);
