/* The listening end of the exchange that debug/report/format.h describes. */
#pragma once

#include "debug/report/format.h"

#include <stdbool.h>
#include <stddef.h>

/* Given one report, which it may change. The process that sent it waits meanwhile. */
typedef enum reply report_handler(void *context, char *report);

struct collector {
    int socket;                         /* readable when a report is waiting */
    char address[COLLECTOR_LENGTH + 1]; /* the value for COLLECTOR_VARIABLE */
};

/* False after a complaint. */
bool collector_open(struct collector *collector);
void collector_close(struct collector *collector);

/* Takes one report. False if no process was waiting. */
bool collector_serve(const struct collector *collector, report_handler *handler, void *context);
