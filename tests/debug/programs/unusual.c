/* Programs that do something unusual, some with a mistake. */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier) */
#endif
#include "scenes.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdatomic.h>
#include <stddef.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <ucontext.h>
#include <unistd.h>

#define LARGE 300000

static atomic_int ready;

static void overflow_and_keep(void)
{
    static char *volatile block;
    block = hide(malloc(11));
    block[11] = 0;
}

CALLED void overflow(void)
{
    char *block = hide(malloc(11));
    ((volatile char *)block)[11] = 0;
    free(hide(block));
}

static pthread_t start(void *(*run)(void *))
{
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, run, NULL) == 0);
    return thread;
}

static void in_a_child(void (*run)(void))
{
    int status = 0;
    if (fork() == 0) {
        alarm(20);
        run();
        _exit(0);
    }
    wait(&status);
    printf("signal %d\n", WIFSIGNALED(status) ? WTERMSIG(status) : 0);
}

static void *do_nothing(void *unused)
{
    return unused;
}

static void unflushed_file(void)
{
    pthread_join(start(do_nothing), NULL);
    fputs("all of it\n", fopen(argument, "w"));
    overflow_and_keep();
}

static void *open_plugin(const char *path, int flags, void **allocated)
{
    void *plugin = dlopen(path, RTLD_NOW | flags);
    REQUIRE(plugin != NULL);
    *allocated = ((void *(*)(void))dlsym(plugin, "plugin_allocate"))();
    return plugin;
}

static void deep_plugin(void)
{
    void *block = NULL;
    void *plugin = open_plugin(argument, RTLD_DEEPBIND, &block);
    free(block);
    ((void (*)(void *))dlsym(plugin, "plugin_release"))(hide(malloc(5)));
}

/* The second plugin is a copy of the first, with a 2 after its name. */
static void replaced_plugin(void)
{
    char second[4096];
    void *old = NULL;
    void *other = NULL;
    snprintf(second, sizeof second, "%s2", argument);
    dlclose(open_plugin(argument, 0, &old)); /* so that the allocator maps nothing in between */
    void *first = open_plugin(argument, 0, &old);
    const void *place = dlsym(first, "plugin_allocate");
    dlclose(first);
    REQUIRE(dlsym(open_plugin(second, 0, &other), "plugin_allocate") == place);
    ((volatile char *)old)[24] = 0;
    free(old);
}

static void loaded_plugin(void)
{
    void *block = NULL;
    (void)open_plugin(argument, 0, &block);
    ((volatile char *)block)[24] = 0;
    free(block);
}

static void spawn_in_each_way(void)
{
    char *const words[] = {(char *)argument, NULL};
    pid_t child = 0;
    (void)posix_spawnp(&child, argument, NULL, NULL, words, environ);
    wait(NULL);
    if (fork() == 0) {
        execvp(argument, words);
        _exit(0);
    }
    wait(NULL);
}

static void allocate_in_handler(int number)
{
    static _Thread_local void *kept;
    (void)number;
    /* NOLINTBEGIN(bugprone-signal-handler,cert-sig30-c): what is tested */
    void *block = malloc(90);
    if (block == NULL) {
        _exit(97);
    }
    free(kept);
    kept = realloc(block, 200);
    /* NOLINTEND(bugprone-signal-handler,cert-sig30-c) */
}

static void interrupt_often(void)
{
    sigaction(SIGALRM,
              &(struct sigaction){.sa_handler = allocate_in_handler, .sa_flags = SA_RESTART}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 300}, {0, 300}}, NULL);
}

static void *resize_large_blocks(void *unused)
{
    for (int i = 0; i < 3000; i++) {
        free(hide(realloc(hide(malloc(LARGE)), 2 * (size_t)LARGE)));
    }
    return unused;
}

static void signals_in_threads(void)
{
    interrupt_often();
    const pthread_t thread = start(resize_large_blocks);
    (void)resize_large_blocks(NULL);
    pthread_join(thread, NULL);
}

/* The handlers fill the spare arena, so that the check at exit stays in it for a while. */
static void signals_until_the_end(void)
{
    static void *blocks[50000];
    interrupt_often();
    for (size_t i = 0; i < 40 * sizeof blocks / sizeof *blocks; i++) {
        void **slot = &blocks[i % (sizeof blocks / sizeof *blocks)];
        free(*slot);
        *slot = malloc(30);
    }
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 50}, {0, 50}}, NULL);
}

static int stay_in_the_loader(struct dl_phdr_info *image, size_t size, void *unused)
{
    (void)image, (void)size, (void)unused;
    for (ready = 1; ready == 1;) {
        usleep(1000);
    }
    return 1;
}

static void *hold_the_loaders_lock(void *unused)
{
    dl_iterate_phdr(stay_in_the_loader, NULL);
    return unused;
}

static void fork_beside_the_loader(void)
{
    const pthread_t thread = start(hold_the_loaders_lock);
    while (ready == 0) {
        usleep(1000);
    }
    in_a_child(overflow);
    ready = 2;
    pthread_join(thread, NULL);
}

#define FORBID(number)                                                                             \
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 1),                                             \
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS)

static void overflow_in_a_sandbox(void)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        FORBID(SYS_socket),
        FORBID(SYS_openat),
        FORBID(SYS_readlinkat),
        FORBID(SYS_write),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
    REQUIRE(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
    REQUIRE(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER,
                  &(struct sock_fprog){sizeof rules / sizeof *rules, rules}) == 0);
    overflow();
}

static void sandboxed_child(void)
{
    in_a_child(overflow_in_a_sandbox);
}

static void overflow_without_descriptors(void)
{
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){0, 0});
    overflow();
}

static void child_without_descriptors(void)
{
    in_a_child(overflow_without_descriptors);
}

static void late_child(void)
{
    if (fork() == 0) {
        close(STDOUT_FILENO);
        close(STDERR_FILENO);
        usleep((useconds_t)strtoul(argument, NULL, 10));
        overflow();
    }
}

static void unfinished_line(void)
{
    REQUIRE(write(STDERR_FILENO, "working...", 10) == 10);
    overflow();
}

static void many_damaged_blocks(void)
{
    for (long left = strtol(argument, NULL, 10); left > 0; left--) {
        for (int i = 0; i < 40; i++) {
            (void)hide(malloc(30));
        }
        overflow_and_keep();
    }
}

static void use_each_size(void)
{
    for (size_t size = 10; size < 2 * (size_t)LARGE; size *= 4) {
        free(hide(realloc(hide(malloc(size)), size + 9)));
    }
}

static void work_as_told(void)
{
    use_each_size();
    if (strcmp(argument, "overflow") == 0) {
        overflow();
    } else if (strcmp(argument, "freed") == 0) {
        char *block = malloc(LARGE);
        free(hide(block));
        *(volatile char *)hide(block) = 0;
    } else if (strcmp(argument, "leak") == 0) {
        (void)hide(malloc(77));
        use_each_size();
        exit(0);
    }
    (void)hide(NULL); /* so that those above are not tail calls, and this frame shows */
}

static stack_t small_stack(size_t size)
{
    const size_t page = (size_t)getpagesize();
    char *pages = mmap(NULL, 16 * page + size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(mprotect(pages + 16 * page, size, PROT_READ | PROT_WRITE) == 0);
    return (stack_t){.ss_sp = pages + 16 * page, .ss_size = size};
}

/* The test links this with -z now: binding a function lazily takes kilobytes of stack too. */
static void on_a_small_stack(void)
{
    static ucontext_t home;
    static ucontext_t coroutine;
    getcontext(&coroutine);
    coroutine.uc_stack = small_stack(4096);
    coroutine.uc_link = &home;
    makecontext(&coroutine, work_as_told, 0);
    swapcontext(&home, &coroutine);
}

static void on_a_signal_stack(void)
{
    const stack_t stack = small_stack(2 * (size_t)sysconf(_SC_MINSIGSTKSZ) + 4096);
    REQUIRE(sigaltstack(&stack, NULL) == 0);
    sigaction(SIGUSR1,
              &(struct sigaction){.sa_handler = (void (*)(int))(void (*)(void))work_as_told,
                                  .sa_flags = SA_ONSTACK},
              NULL);
    raise(SIGUSR1);
}

int main(int count, char **arguments)
{
    static const struct scene scenes[] = {SCENE(unflushed_file),
                                          SCENE(deep_plugin),
                                          SCENE(replaced_plugin),
                                          SCENE(loaded_plugin),
                                          SCENE(spawn_in_each_way),
                                          SCENE(signals_in_threads),
                                          SCENE(signals_until_the_end),
                                          SCENE(fork_beside_the_loader),
                                          SCENE(sandboxed_child),
                                          SCENE(child_without_descriptors),
                                          SCENE(late_child),
                                          SCENE(unfinished_line),
                                          SCENE(many_damaged_blocks),
                                          SCENE(on_a_small_stack),
                                          SCENE(on_a_signal_stack),
                                          SCENE(overflow)};
    return count > 1 ? play(scenes, sizeof scenes / sizeof *scenes, arguments) : 98;
}
