/* What `picket run` says of a run with no finding, where silence would mislead. */
#ifndef PICKET_CLI_RUN_ADVICE_H
#define PICKET_CLI_RUN_ADVICE_H

#include "cli/run/failures.h"

void advise(const struct launch *launch, const struct digest *digest,
            const struct failure_settings *failures);

#endif
