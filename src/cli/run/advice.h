/* What `picket run` says of a run with no finding, where silence would mislead. */
#pragma once

#include "cli/run/failures.h"

void advise(const struct launch *launch, const struct digest *digest,
            const struct failure_settings *failures);
