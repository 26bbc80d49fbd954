/* Runs the functions that its arguments name. Each meets a failed allocation in its own way. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* NOLINTBEGIN(clang-analyzer-*): the mistakes are the point */
static void *shared_wrapper(void)
{
    return malloc(8);
}

static void careful(void)
{
    free(shared_wrapper());
}

static void careless(void)
{
    char *text = shared_wrapper(); /* unchecked */
    text[0] = '\0';
    free(text);
}

static void honest(void)
{
    void *block = calloc(1, 8);
    if (block == NULL) {
        _exit(3);
    }
    free(block);
}

static void confused(void)
{
    void *volatile block = malloc(8);
    void *grown = block != NULL ? realloc(block, 80) : NULL;
    if (grown == NULL) {
        free(block);
        grown = block;
    }
    free(grown);
}

static void stuck(void)
{
    void *block = malloc(8);
    while (block == NULL) {
        pause();
    }
    free(block);
}

static void reading(void)
{
    char first = 0;
    if (read(STDIN_FILENO, &first, 1) == 1 && first == 'x') {
        careless();
    }
}

/* Allocates only the first time that it runs in a folder. */
static void fickle(void)
{
    if (open("ran", O_CREAT | O_EXCL, 0600) >= 0) {
        careless();
    }
}

/* Prints a dot for each of 2000 calls that succeeds, and an F for each that fails as it should. */
static void tally(void)
{
    char marks[2000];
    void *block = NULL;
    for (size_t i = 0; i < sizeof marks; i++) {
        errno = 0;
        void *grown = realloc(block, 1 + i % 100);
        marks[i] = (char)(grown != NULL ? '.' : errno == ENOMEM ? 'F' : '?');
        block = grown != NULL ? grown : block;
    }
    free(block);
    (void)!write(STDOUT_FILENO, marks, sizeof marks);
}
/* NOLINTEND(clang-analyzer-*) */

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*run)(void);
    } parts[] = {{"careful", careful},   {"careless", careless}, {"honest", honest},
                 {"confused", confused}, {"stuck", stuck},       {"reading", reading},
                 {"fickle", fickle},     {"tally", tally}};
    for (int i = 1; i < argc; i++) {
        for (size_t part = 0; part < sizeof parts / sizeof parts[0]; part++) {
            if (strcmp(argv[i], parts[part].name) == 0) {
                parts[part].run();
            }
        }
    }
    return 0;
}
