/* What discarded.c and unused.c share. */
#pragma once

#define FOUR_TIMES(step)    (step), (step), (step), (step)
#define SIXTEEN_TIMES(step) FOUR_TIMES((FOUR_TIMES(step)))

extern volatile int work;

int used(void);
void unused_here(void);
void picket_unused(void);
