/* Writing steps to a temporary file, and reading them back. */
#include "cli/replay/spool.h"

#include "cli/terminal.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char *temporary_folder(void)
{
    const char *folder = getenv("TMPDIR");
    return folder != NULL && folder[0] != '\0' ? folder : "/tmp";
}

static bool fail(struct spool *spool)
{
    if (!spool->failed) {
        complain("cannot use a temporary file in '%s' (TMPDIR chooses the folder): %s",
                 temporary_folder(), strerror(errno));
    }
    spool->failed = true;
    return false;
}

bool spool_open(struct spool *spool)
{
    char path[PATH_MAX];
    *spool = (struct spool){.progress = progress_begin()};
    snprintf(path, sizeof path, "%s/picket-XXXXXX", temporary_folder());
    const int descriptor = mkstemp(path);
    if (descriptor < 0) {
        return fail(spool);
    }
    unlink(path);
    spool->file = fdopen(descriptor, "w+");
    return spool->file != NULL || fail(spool);
}

void spool_close(struct spool *spool)
{
    fclose(spool->file);
}

bool spool_add(struct spool *spool, const struct step *step)
{
    spool->steps++;
    return fwrite_unlocked(step, sizeof *step, 1, spool->file) == 1 || fail(spool);
}

static void run_pass(struct spool *spool, struct simulation *simulation, change_watcher *watch,
                     void *context)
{
    spool->passes++;
    for (uint64_t done = 0; done < spool->steps; done++) {
        struct step step;
        if (fread_unlocked(&step, sizeof step, 1, spool->file) != 1) {
            fail(spool);
            return;
        }
        if (done % PROGRESS_STRIDE == 0) {
            progress_show(&spool->progress, (int)(done * 100 / spool->steps),
                          "pass %" PRIu64 ": %" PRIu64 " operations", spool->passes, done);
        }
        const struct change change = simulation_apply(simulation, &step);
        if (watch != NULL && !watch(&change, context)) {
            return;
        }
    }
}

struct outcome spool_replay(struct spool *spool, const struct heap_shape *shape,
                            change_watcher *watch, void *context)
{
    struct simulation *simulation = simulation_new(shape);
    if (fseek(spool->file, 0, SEEK_SET) != 0) {
        fail(spool);
    } else if (!spool->failed) {
        run_pass(spool, simulation, watch, context);
    }
    const struct outcome outcome = *simulation_outcome(simulation);
    simulation_free(simulation);
    return outcome;
}
