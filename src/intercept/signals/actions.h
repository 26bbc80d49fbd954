/* The kernel has one handler, ours, for each signal that the program handles and for those that
 * would end it. What the program set is kept here, and is what it reads back. */
#pragma once

void actions_start(void);

/* A new program inherits an ignored SIGSEGV only if the kernel knows of it. Call the first before
 * starting one, and the second after. */
void actions_reveal(void);
void actions_hide(void);
