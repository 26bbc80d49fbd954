/* Where reports arrive: the inbox, and the socket that debug/report/format.h describes. */
#pragma once

#include "cli/run/inbox.h"

struct collector {
    int socket;                         /* readable when a report is waiting */
    char address[COLLECTOR_LENGTH + 1]; /* the value for COLLECTOR_VARIABLE */
    struct inbox inbox;
    bool has_lost_reports; /* after a complaint */
};

/* False after a complaint. */
bool collector_open(struct collector *collector);
void collector_close(struct collector *collector);

/* Takes a report from each. False if no process was waiting. */
bool collector_serve(struct collector *collector, report_handler *handler, void *context);
