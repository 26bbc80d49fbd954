/* A thread that has run out of stack can be told of only on another. Each gets one, unseen, for as
 * long as the program gives it none. */
#pragma once

/* Gives the main thread its own. */
void alternate_stack_start(void);

/* Until it is used, the caller may keep a few words at the result. If there are too many stacks, it
 * is a token with room for only those. NULL if there is no memory. */
void *alternate_stack_map(void);
void alternate_stack_unmap(void *stack);

/* It is this thread's now, and is unmapped when that ends. A token is unmapped at once. */
void alternate_stack_use(void *stack);
