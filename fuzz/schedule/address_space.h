/* The allocator's system calls on memory. Each is a switch point, and can be made to fail. The
 * pages are real, but their addresses are chosen here, so that they lie alike in every run. */
#pragma once

/* Until this, every call goes straight to the kernel. */
void address_space_begin(void);

/* After the next `spared` calls, by whatever thread, `count` in a row fail for lack of memory. */
void address_space_plan_failures(unsigned spared, unsigned count);

/* How many have failed so far. */
unsigned address_space_failures(void);
