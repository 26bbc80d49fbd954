/* Runs a fuzzing harness on its corpus. Semihosting opens the host's files but cannot list a
 * folder, so the build writes their paths to the file INPUT_LIST, one to a line. */
#include "harness.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

static char path[4096];
static uint8_t input[64 * 1024];

static void name_the_input(int number)
{
    (void)number;
    /* NOLINTNEXTLINE(bugprone-signal-handler,cert-sig30-c): only abort raises a signal here */
    fprintf(stderr, "replay: the input was %s\n", path);
    _Exit(EXIT_FAILURE);
}

static void replay_file(void)
{
    FILE *file = fopen(path, "rb");
    REQUIRE(file != NULL);
    const size_t size = fread(input, 1, sizeof input, file);
    REQUIRE(feof(file));
    fclose(file);
    LLVMFuzzerTestOneInput(input, size);
}

int main(void)
{
    int inputs = 0;
    FILE *list = fopen(INPUT_LIST, "r");
    REQUIRE(list != NULL);
    signal(SIGABRT, name_the_input);
    for (; fgets(path, sizeof path, list) != NULL; inputs++) {
        path[strcspn(path, "\n")] = '\0';
        replay_file();
    }
    fclose(list);
    REQUIRE(inputs > 0);
    printf("replay: %d inputs, no finding\n", inputs);
    return 0;
}
