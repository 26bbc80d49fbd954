/* A log from a device. Its frames are bare addresses, "#0 0x1A2B", in one program. */
#pragma once

#include "cli/run/digest.h"

/* False after a complaint. */
bool device_program_is_usable(const char *path);

/* As digest_line. A frame is shown at once, since the device may never send another line. */
void device_log_line(struct digest *digest, const char *program, const char *text);
