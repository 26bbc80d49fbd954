/* Checks a fault's report in words against the fault's fields. */
#ifndef PICKET_FUZZ_REPORT_H
#define PICKET_FUZZ_REPORT_H

#include <picket/picket.h>

void check_report(const picket_fault *fault);

#endif
