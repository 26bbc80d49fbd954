/* While one thread makes the checks for a fatal signal, the others run on. They must not end the
 * process in another way first. */
#pragma once

/* This thread has such a signal. */
void dying_begin(void);

/* Does not return for a long while, if another thread has one. */
void dying_wait(void);

/* The same, after a moment in which a signal that was just sent can arrive. */
void dying_expect(void);
