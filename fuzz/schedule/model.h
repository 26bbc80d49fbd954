/* A table of slots that all threads share, each empty or with a block, and what must hold of every
 * call. Addresses are not predicted. The model has no switch point of its own, so it needs no lock.
 */
#pragma once

#include "input.h"

#include <picket/fault.h>

/* ---- For a scheduled thread ---- */

/* Any action that works on slots. It leaves out those that another call is at, and ends
 * early after a timeout, since each further slot could take as long. */
void model_run_on_slots(const struct step *step, enum action action);

/* Any action on the whole heap. */
void model_run_on_heap(const struct step *step);

/* For the child of a fork: what the other threads' calls had in hand is lost. */
void model_forget_calls_in_progress(void);

/* With no other call in progress, the heap's blocks and totals are exactly the table's. */
void model_audit(void);

/* The same, and once all is freed nothing is left. The other threads have exited. */
void model_audit_and_empty(void);

void model_judge_report(const picket_fault *fault);

/* ---- A race is a mistake: two calls that are given one block. Nothing else runs beside it. ----
 */

/* False if the step's slot is empty. */
bool model_begin_race(const struct step *step);
void model_run_racer(const struct step *step);
void model_run_rival(void);

/* False if the heap may now be damaged, and that has been reported. */
bool model_end_race(void);
