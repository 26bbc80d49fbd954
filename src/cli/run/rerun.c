/* What --fail-each and --pinpoint share. */
#include "cli/run/rerun.h"

#include "cli/memory.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

bool rerun_with(struct launch *launch, const char *key, uint64_t value)
{
    const char *usual = launch->options;
    struct library_options library = {copy_string(usual), strlen(usual)};
    library_number(&library, key, value);
    launch->options = library.text;
    const bool ran = launch_run(launch) == 0;
    launch->options = usual;
    free(library.text);
    return ran && launch->interruption == 0;
}

void rerun_make_quiet(const struct same_input *input)
{
    const int nowhere = open("/dev/null", O_WRONLY | O_CLOEXEC);
    same_input_attach(input);
    dup2(nowhere, STDOUT_FILENO);
    dup2(nowhere, STDERR_FILENO);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0});
}
