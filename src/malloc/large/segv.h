/* Turning the program's touch of a guard, or of a freed large block, into a report. */
#pragma once

/* Call under the large table's lock. Does nothing after the first time. */
void segv_arm(void);
