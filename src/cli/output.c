/* Choosing where an output goes, and when. */
#include "cli/output.h"

#include "cli/memory.h"
#include "cli/replace.h"
#include "cli/terminal.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool are_one(const struct stat *one, const struct stat *other)
{
    return one->st_dev == other->st_dev && one->st_ino == other->st_ino;
}

bool same_file(const char *path, const char *other)
{
    struct stat one;
    struct stat two;
    return stat(path, &one) == 0 && stat(other, &two) == 0 && S_ISREG(one.st_mode) &&
           are_one(&one, &two);
}

static bool writes_to(FILE *stream, const struct stat *file)
{
    struct stat opened;
    return fstat(fileno(stream), &opened) == 0 && are_one(&opened, file) &&
           (fcntl(fileno(stream), F_GETFL) & O_ACCMODE) != O_RDONLY;
}

/* Others write to that file too, so it must be neither replaced nor written from its start. */
static FILE *standard_stream(const char *path)
{
    struct stat file;
    if (strcmp(path, "-") == 0) {
        return stdout;
    }
    if (stat(path, &file) != 0) {
        return NULL;
    }
    if (writes_to(stdout, &file)) {
        return stdout;
    }
    return writes_to(stderr, &file) ? stderr : NULL;
}

bool output_is_standard(const struct output *output)
{
    return output->destination == stdout || output->destination == stderr;
}

static bool fail(struct output *output)
{
    const int error = errno;
    if (output->destination == stdout) {
        __fpurge(stdout);
        clearerr(stdout); /* or main would complain again */
    }
    if (!output->failed && strcmp(output->path, "-") == 0) {
        complain("cannot write the output: %s", strerror(error));
    } else if (!output->failed) {
        complain("cannot write '%s': %s", output->path, strerror(error));
    }
    output->failed = true;
    return false;
}

static bool prepare_new_file(struct output *output, enum output_timing timing)
{
    if (timing == OUTPUT_LIVE) {
        output->destination = fopen(output->path, "ae");
        output->is_new_file = true;
        return output->destination != NULL;
    }
    char *target = follow_links(output->path);
    const bool possible = folder_takes_file(target);
    const int error = errno;
    free(target);
    errno = error;
    return possible;
}

/* False with errno set. */
static bool find_destination(struct output *output, enum output_timing timing)
{
    output->destination = standard_stream(output->path);
    if (output->destination != NULL) {
        return true;
    }
    const int descriptor = open(output->path, O_WRONLY | O_CLOEXEC | O_NOCTTY);
    if (descriptor < 0) {
        return errno == ENOENT && prepare_new_file(output, timing);
    }
    struct stat file;
    if (fstat(descriptor, &file) == 0 && S_ISREG(file.st_mode)) {
        close(descriptor);
    } else {
        output->destination = must_have(fdopen(descriptor, "w"));
    }
    return true;
}

bool output_open(struct output *output, const char *path, enum output_timing timing)
{
    *output = (struct output){.path = path};
    if (!find_destination(output, timing)) {
        return fail(output);
    }
    output->stream = timing == OUTPUT_LIVE && output->destination != NULL
                         ? output->destination
                         : must_have(open_memstream(&output->held, &output->held_size));
    return true;
}

static bool is_flushed(FILE *stream)
{
    return fflush(stream) == 0 && ferror(stream) == 0;
}

bool output_flush(struct output *output)
{
    return (is_flushed(output->stream) || fail(output)) && !output->failed;
}

static bool deliver(struct output *output)
{
    if (output->destination == NULL) {
        return replace_file(output->path, output->held, output->held_size) || fail(output);
    }
    if (output->stream != output->destination) {
        fwrite(output->held, 1, output->held_size, output->destination);
    }
    return is_flushed(output->destination) || fail(output);
}

static void close_streams(struct output *output, FILE *rescue)
{
    if (output->stream != output->destination) {
        fclose(output->stream);
    }
    if (rescue != NULL && output->held != NULL) {
        fwrite(output->held, 1, output->held_size, rescue);
    }
    free(output->held);
    if (output->destination != NULL && !output_is_standard(output) &&
        fclose(output->destination) != 0) {
        output->destination = NULL;
        fail(output);
    }
    output->stream = NULL;
}

bool output_commit(struct output *output, FILE *rescue)
{
    const bool delivered = output_flush(output) && deliver(output);
    close_streams(output, delivered ? NULL : rescue);
    return !output->failed;
}

void output_discard(struct output *output, FILE *rescue)
{
    /* An empty log would say that nothing was found. */
    if (output->is_new_file && ftell(output->stream) == 0) {
        char *target = follow_links(output->path);
        unlink(target);
        free(target);
    }
    close_streams(output, rescue);
}
