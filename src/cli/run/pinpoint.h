/* From damage that was noticed late to the line that did it. */
#pragma once

#include "cli/run/digest.h"
#include "cli/run/launch.h"

/* The arguments of `picket run` but for --focus, --pinpoint and the output files, each after a
 * space and quoted for a shell. `command` is where the operands start among them. Free it. */
char *pinpoint_arguments(char *const *arguments, char *const *command);

/* In place of launch_run. It holds back each late finding, runs the command again with a focus on
 * that block's stack, and gives `digest` what that run finds, or else the first finding. */
int pinpoint(struct launch *launch, struct digest *digest);
