/* A program that is annotated for LeakSanitizer. Each scene also loses 7 bytes in earnest. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier) */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#ifdef LINKED
#define LSAN(name) __asm__("__lsan_" name)
#else
#define LSAN(name) __asm__("__lsan_" name) __attribute__((weak))
#endif

void ignore_object(const void *address) LSAN("ignore_object");
void disable(void) LSAN("disable");
void enable(void) LSAN("enable");
void register_root(const void *start, size_t size) LSAN("register_root_region");
void unregister_root(const void *start, size_t size) LSAN("unregister_root_region");
void last_check(void) LSAN("do_leak_check");
int check(void) LSAN("do_recoverable_leak_check");
int is_turned_off(void) __asm__("__lsan_is_turned_off");
const char *own_rules(void) __asm__("__lsan_default_suppressions");

static const char *scene;

static int is(const char *name)
{
    return strcmp(scene, name) == 0;
}

int is_turned_off(void)
{
    return is("turned_off");
}

const char *own_rules(void)
{
    return is("rules") ? "# a comment\n  leak:^lose_known$\r\n\nleak:elsewhere" : "";
}

static void lose(size_t size)
{
    void *volatile block = malloc(size);
    block = NULL;
    (void)block;
}

static void lose_known(void)
{
    lose(11);
}

static void ignore_each_size(void)
{
    static const size_t sizes[] = {24, 5000, 300000};
    for (size_t i = 0; i < 3; i++) {
        char *block = malloc(sizes[i]);
        *(void **)block = malloc(13);
        ignore_object(block + i * 8);
    }
    ignore_object(&scene);
    ignore_object(NULL);
}

/* Another thread may be writing to the block, so a hint must not. Here that would be a crash. */
static void ignore_without_writing(void)
{
    const size_t page = (size_t)sysconf(_SC_PAGESIZE);
    char *block = aligned_alloc(page, page - 12);
    mprotect(block, page, PROT_READ);
    ignore_object(block);
    mprotect(block, page, PROT_READ | PROT_WRITE);
}

static void reuse_ignored_addresses(void)
{
    for (int i = 0; i < 1000; i++) {
        void *block = malloc(7);
        ignore_object(block);
        free(block);
    }
}

static void overflow_ignored(void)
{
    volatile char *block = malloc(20); /* @ignored */
    ignore_object((void *)block);
    block[20] = 0;
}

static void *lose_in_earnest(void *unused)
{
    lose(7);
    return unused;
}

static void disable_this_thread(void)
{
    pthread_t thread;
    disable();
    disable();
    enable();
    lose(17);
    lose(300000);
    pthread_create(&thread, NULL, lose_in_earnest, NULL);
    pthread_join(thread, NULL);
    enable();
}

/* The region lies in a block that is lost itself, so only its registration can keep the other. */
static void use_root_region(int keep)
{
    void **region = malloc(64);
    region[2] = malloc(19);
    register_root(region + 2, sizeof *region);
    if (!keep) {
        unregister_root(region + 2, sizeof *region);
    }
}

static volatile int has_lock;

static ssize_t hint_while_flushing(void *cookie, const char *text, size_t size)
{
    (void)cookie, (void)text;
    has_lock = 1;
    usleep(200000);
    disable();
    for (int i = 0; i < 5; i++) {
        lose(17);
    }
    enable();
    return (ssize_t)size;
}

static void *flush_all(void *unused)
{
    fflush(NULL);
    return unused;
}

/* fork waits for the list of streams, so the flushing thread's calls are served apart. */
static void disable_during_a_fork(void)
{
    pthread_t thread;
    fputc('x', fopencookie(NULL, "w", (cookie_io_functions_t){.write = hint_while_flushing}));
    pthread_create(&thread, NULL, flush_all, NULL);
    while (!has_lock) {
        usleep(1000);
    }
    if (fork() == 0) {
        execlp("true", "true", NULL);
    }
    wait(NULL);
    pthread_join(thread, NULL);
}

static void clean_stack(void)
{
    volatile char dead[8192];
    for (size_t i = 0; i < sizeof dead; i++) {
        dead[i] = 0;
    }
}

static void play(void)
{
    if (is("ignore")) {
        ignore_each_size();
        ignore_without_writing();
        reuse_ignored_addresses();
    } else if (is("overflow")) {
        overflow_ignored();
    } else if (is("root") || is("former_root")) {
        use_root_region(is("root"));
    } else if (is("rules") || is("no_rules")) {
        lose_known();
    } else if (is("during_a_fork")) {
        disable_during_a_fork();
    } else if (is("unbalanced")) {
        enable();
    }
    if (is("disable")) {
        disable_this_thread();
    } else {
        lose(7);
    }
}

int main(int count, char **arguments)
{
    scene = count > 1 ? arguments[1] : "";
    const int before = is("check") ? check() : 0;
    play();
    clean_stack();
    if (is("check")) {
        printf("%d %d\n", before, check());
    } else if (is("last_check")) {
        last_check();
        lose(23);
        last_check();
    }
    return 0;
}
