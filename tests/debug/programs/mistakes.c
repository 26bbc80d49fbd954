/* Makes the mistake that its argument names. A comment with an @ marks a line for the tests. */
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* Keeps the compiler from seeing a mistake, and from turning the call before into a jump. */
#define HIDE(value) __asm__ volatile("" : "+r"(value) : : "memory")
#define CALLED      __attribute__((noinline)) static

static inline __attribute__((always_inline)) char *obtain(size_t size)
{
    char *block = malloc(size); /* @malloc */
    HIDE(block);
    return block;
}

CALLED char *make(size_t size)
{
    return obtain(size); /* @obtain */
}

CALLED void drop(char *block)
{
    free(block); /* @free */
    HIDE(block);
}

CALLED void poke(volatile char *block, long offset)
{
    block[offset] = '!'; /* @poke */
}

CALLED char peek(const volatile char *block, long offset)
{
    return block[offset]; /* @peek */
}

CALLED void terminator(void)
{
    char *block = make(5); /* @terminator-make */
    memcpy(block, "hello", 6);
    drop(block); /* @terminator-drop */
    puts("went on");
}

CALLED void double_free(void)
{
    char *block = make(24); /* @double-make */
    drop(block);            /* @double-first */
    drop(block);            /* @double-second */
    puts("went on");
}

CALLED void write_past(void)
{
    char *block = make(32); /* @past-make */
    poke(block, 32);        /* @past-poke */
    drop(block);            /* @past-drop */
    puts("went on");
}

CALLED void write_freed(void)
{
    char *block = make(40); /* @freed-make */
    drop(block);            /* @freed-drop */
    poke(block, 9);         /* @freed-poke */
    puts("went on");
}

CALLED void write_moved(void)
{
    char *block = make(40); /* @moved-make */
    char *stale = block;
    HIDE(stale);
    block = realloc(block, 39); /* @moved-realloc */
    poke(stale, 0);
    drop(block);
}

CALLED void read_past(void)
{
    printf("%d\n", peek(make(32), 32)); /* @read-past */
}

CALLED void read_before(void)
{
    printf("%d\n", peek(make(32), -1)); /* @read-before */
}

CALLED void read_freed(void)
{
    char *block = make(40);
    drop(block);                    /* @stale-drop */
    printf("%d\n", peek(block, 3)); /* @stale-peek */
}

CALLED void follow_freed(void)
{
    char **holder = (char **)make(sizeof *holder);
    *holder = make(1);
    drop((char *)holder);
    printf("%d\n", peek(*(char *volatile *)holder, 0));
}

CALLED void through_libc(void)
{
    const char *word = "word";
    HIDE(word);
    char *copy = strdup(word); /* @strdup */
    poke(copy, 5);
    drop(copy);
}

CALLED void *thread_main(void *unused)
{
    double_free(); /* @thread */
    HIDE(unused);
    return unused;
}

CALLED void in_thread(void)
{
    pthread_t thread;
    pthread_create(&thread, NULL, thread_main, NULL);
    pthread_join(thread, NULL);
}

/* The parent hides what became of its children. */
CALLED void in_children(void)
{
    for (volatile int i = 0; i < 8; i++) {
        if (fork() == 0) {
            clearenv();
            close(STDERR_FILENO);
            double_free();
            _exit(0);
        }
    }
    while (wait(NULL) > 0) {
    }
}

static void die_again(int number)
{
    signal(number, SIG_DFL);
}

CALLED void own_handler(void)
{
    signal(SIGSEGV, die_again);
    write_past();
}

CALLED void several(void)
{
    for (volatile int i = 0; i < 3; i++) {
        double_free();
    }
    terminator();
    exit(7);
}

int main(int argc, char **argv)
{
#define CASE(name)                                                                                 \
    {                                                                                              \
#name, name                                                                                \
    }
    static const struct {
        const char *name;
        void (*run)(void);
    } cases[] = {CASE(terminator),   CASE(double_free),  CASE(write_past),  CASE(write_freed),
                 CASE(write_moved),  CASE(read_past),    CASE(read_before), CASE(read_freed),
                 CASE(follow_freed), CASE(through_libc), CASE(in_thread),   CASE(in_children),
                 CASE(several),      CASE(own_handler)};
    for (size_t i = 0; argc > 1 && i < sizeof cases / sizeof cases[0]; i++) {
        if (strcmp(argv[1], cases[i].name) == 0) {
            cases[i].run(); /* @main */
        }
    }
    drop(make(1));
    return 0;
}
