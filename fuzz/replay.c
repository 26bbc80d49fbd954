/* Runs a harness on stored inputs, with no fuzzer: replay-NAME [--print] FILE|FOLDER... */
#include "harness.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MAX_INPUT_SIZE ((size_t)1 << 20)

static char failure_note[PATH_MAX + 32];

static _Noreturn void refuse(const char *path, const char *reason)
{
    fprintf(stderr, "replay: %s: %s\n", path, reason);
    exit(2);
}

static void name_the_input(int number)
{
    (void)!write(STDERR_FILENO, failure_note, strlen(failure_note));
    signal(number, SIG_DFL);
}

static void replay_file(const char *path)
{
    static uint8_t buffer[MAX_INPUT_SIZE + 1];
    FILE *file = fopen(path, "rb");
    if (file == NULL) {
        refuse(path, strerror(errno));
    }
    const size_t size = fread(buffer, 1, sizeof buffer, file);
    if (ferror(file) != 0 || size > MAX_INPUT_SIZE) {
        refuse(path, size > MAX_INPUT_SIZE ? "larger than 1 MiB" : strerror(errno));
    }
    fclose(file);

    /* At the buffer's end, so that a sanitizer sees a read past the input. */
    const uint8_t *input = memmove(buffer + sizeof buffer - size, buffer, size);
    snprintf(failure_note, sizeof failure_note, "replay: the input was %s\n", path);
    LLVMFuzzerTestOneInput(input, size);
}

static int is_visible(const struct dirent *entry)
{
    return entry->d_name[0] != '.';
}

/* Returns how many inputs there were. */
static int replay_path(const char *path)
{
    struct dirent **entries = NULL;
    const int count = scandir(path, &entries, is_visible, alphasort);
    if (count < 0) {
        replay_file(path);
        return 1;
    }
    if (count == 0) {
        refuse(path, "the folder has no inputs");
    }
    for (int i = 0; i < count; i++) {
        char file[PATH_MAX];
        snprintf(file, sizeof file, "%s/%s", path, entries[i]->d_name);
        replay_file(file);
        free(entries[i]);
    }
    free(entries);
    return count;
}

int main(int argc, char **argv)
{
    int next = 1;
    if (next < argc && strcmp(argv[next], "--print") == 0) {
        setvbuf(stdout, NULL, _IOLBF, 0);
        harness_transcript = stdout;
        next++;
    }
    if (next >= argc) {
        fprintf(stderr, "usage: %s [--print] FILE|FOLDER...\n", argv[0]);
        return 2;
    }
    signal(SIGABRT, name_the_input);
    int inputs = 0;
    for (; next < argc; next++) {
        inputs += replay_path(argv[next]);
    }
    harness_print_rate();
    fprintf(stderr, "replay: %d input%s, no finding\n", inputs, inputs == 1 ? "" : "s");
    return 0;
}
