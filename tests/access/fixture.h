/* A small heap whose handler returns, for tests that are compiled with the checks. */
#ifndef PICKET_TESTS_ACCESS_FIXTURE_H
#define PICKET_TESTS_ACCESS_FIXTURE_H

#include "support/suite.h"

#include <picket/access.h>
#include <picket/picket.h>

#define MEMORY_SIZE 4096

extern uint8_t memory[MEMORY_SIZE];
extern picket_heap *heap;

/* Counted by the handler, which keeps the last one. */
extern volatile unsigned faults;
extern volatile picket_fault last_fault;

void count_fault(const picket_fault *fault, void *context);

/* Makes `heap` on the first `size` bytes of `memory`, in place of the last test's. */
void start(size_t size, picket_config config);

/* Each makes one checked access, and returns how many faults that gave. A store changes nothing. */
unsigned load(const void *address);
unsigned store(void *address);

/* A byte, unchecked. */
uint8_t peek(const void *address);

#endif
