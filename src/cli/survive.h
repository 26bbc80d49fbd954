/* Keeping the command alive under the limits that it inherits. None is changed, so the programs
 * that it runs inherit them as they were. */
#pragma once

/* Makes a write that would raise SIGPIPE or SIGXFSZ fail with an errno instead. */
void survive_signal(int number);

/* Returns what `work` does. libdw needs more stack than a low `ulimit -s` leaves, so then it runs
 * on a thread with a stack of the usual size. */
int call_with_enough_stack(int (*work)(int argc, char **argv), int argc, char **argv);
