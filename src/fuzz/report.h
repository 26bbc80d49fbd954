/* A finding in words, and as a C program. */
#ifndef PICKET_FUZZ_REPORT_H
#define PICKET_FUZZ_REPORT_H

#include "fuzz/child.h"

/* The variable of a step's slot is `p` and this number. They count up from 1 as they appear. */
unsigned pk_variable_of(const struct trial *trial, unsigned step);

/* The step before `step` that made the block in its slot, or `step` itself if that is empty. */
unsigned pk_origin_of(const struct trial *trial, unsigned step);

/* A C expression. */
void pk_print_size(FILE *out, size_t size);
void pk_print_call(FILE *out, const picket_fuzz_allocator *allocator, const struct trial *trial,
                   unsigned step);

/* With no newline. */
void pk_print_sentence(FILE *out, const picket_fuzz_allocator *allocator,
                       const struct trial *trial);

/* One statement for each call up to `end`. With `fills`, the blocks are written too. */
void pk_print_steps(FILE *out, const picket_fuzz_allocator *allocator, const struct trial *trial,
                    unsigned end, bool fills);

void pk_print_program(FILE *out, const picket_fuzz_allocator *allocator, const struct trial *trial);

#endif
