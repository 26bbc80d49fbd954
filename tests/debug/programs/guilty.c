/* guilty GROUP PLACE SIZE SETTING makes each access of a group in a child of its own, and prints
 * the line of each first. guilty.py has the meaning of the words. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier) */
#include <fcntl.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>
#include <wchar.h>

#define SIZE_LIMIT  150000
#define OTHER_CALLS 1000000

static const char *place;
static size_t size;
static volatile size_t capacity = SIZE_LIMIT;
static volatile long result;

/* The access is to the n characters at p or w, of which a single load or store takes the bad one.
 */
static char *p;
static wchar_t *w;
static size_t n;
static volatile char *bad;

static char *block;
static char text[SIZE_LIMIT], same[SIZE_LIMIT], spare[2 * SIZE_LIMIT];
static wchar_t wide_text[SIZE_LIMIT];
static FILE *zeros;

static int is_at(const char *name)
{
    return strcmp(place, name) == 0;
}

static int socket_with(size_t bytes)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends) != 0 || write(ends[1], text, bytes) < 0) {
        abort();
    }
    return ends[0];
}

/* Strings fill the block, and end in it unless they are to run past it. */
static void prepare(size_t width)
{
    const size_t count = size / width;
    const size_t letters = is_at("past") ? count : count - 1;
    memset(block, is_at("past") ? 'a' : 0, size);
    if (width == 1) {
        memset(block, 'a', letters);
    } else {
        wmemset((void *)block, L'a', letters);
    }
    memset(text, 'b', letters);
    memset(same, 'a', letters);
    wmemset(wide_text, L'b', letters);
    n = letters + 1;
    p = is_at("before") ? block - width : block;
    w = (void *)p;
    bad = is_at("past") ? p + size : p;
    if (is_at("freed")) {
        free(block);
    }
}

/* True in the child that is to make the access. */
static int is_child(int line, size_t width)
{
    printf("%d\n", line);
    fflush(stdout);
    if (fork() != 0) {
        wait(NULL);
        return 0;
    }
    prepare(width);
    return freopen("/dev/null", "w", stdout) != NULL;
}

/* Not under the line of the access, or a late report would seem to name that. */
static jmp_buf after_access;

static void finish(void)
{
    if (!is_at("freed")) {
        free(block);
    }
    exit(0);
}

#define TRY_AS(width, access)                                                                      \
    if (is_child(__LINE__, width)) {                                                               \
        result = (long)(access);                                                                   \
        longjmp(after_access, 1);                                                                  \
    }
#define TRY(access)      TRY_AS(1, access)
#define TRY_WIDE(access) TRY_AS(sizeof *w, access)

/* NOLINTBEGIN: these are the mistakes */
static void call_libc(void)
{
    TRY(memcpy(p, text, n));
    TRY(memcpy(spare, p, n));
    TRY(memmove(p, text, n));
    TRY(memmove(spare, p, n));
    TRY(mempcpy(p, text, n));
    TRY(memset(p, 'b', n));
    TRY(memcmp(p, same, n));
    TRY(memchr(p, 'z', n));
    TRY(memrchr(p, 'z', n));
    TRY(memmem(p, n, "zz", 2));
    TRY(memccpy(p, text, 'z', n));
    TRY((explicit_bzero(p, n), 0));
    TRY(strlen(p));
    TRY(strnlen(p, n));
    TRY(strcpy(p, text));
    TRY(strcpy(spare, p));
    TRY(stpcpy(p, text));
    TRY(strncpy(p, "b", n));
    TRY(strncpy(spare, p, n));
    TRY(strcat(spare, p));
    TRY(strncat(spare, p, n));
    TRY(strcmp(p, same));
    TRY(strncmp(same, p, n));
    TRY(strcasecmp(p, same));
    TRY(strcoll(p, same));
    TRY(strchr(p, 'z'));
    TRY(strrchr(p, 'z'));
    TRY(strstr(p, "zz"));
    TRY(strcasestr(p, "zz"));
    TRY(strspn(p, "a"));
    TRY(strcspn(p, "yz"));
    TRY(strpbrk(p, "yz"));
    TRY(strtok(p, "yz"));
    TRY(strdup(p));
    TRY(strndup(p, n));
    TRY(sprintf(p, "%s", text));
    TRY(snprintf(p, 2 * n, "b%s", text + 1));
    TRY(printf("%d %f %s", 1, 2.0, p));
    TRY(printf("%2$.*1$s", (int)n, p));
    TRY(fprintf(stdout, "%Lf %lld %-3s", 1.0L, 2LL, p));
    TRY(dprintf(1, "%s", p));
    TRY(puts(p));
    TRY(fputs(p, stdout));
    TRY(fwrite(p, 1, n, stdout));
    TRY(fread(p, 1, n, zeros));
    TRY(fgets(p, (int)n, zeros));
    TRY(read(fileno(zeros), p, n));
    TRY(pread(fileno(zeros), p, n, 0));
    TRY(readv(fileno(zeros), &(struct iovec){p, n}, 1));
    TRY(recv(socket_with(n), p, n, MSG_WAITALL));
    TRY(getrandom(p, n, 0));
    TRY(open(p, O_RDONLY));
    TRY(fopen(p, "r"));
    TRY(strtol(p, NULL, 36));
    TRY(write(1, p, n));
    TRY(writev(1, &(struct iovec){p, n}, 1));
    TRY(send(socket_with(0), p, n, 0));
    TRY(__builtin___memcpy_chk(p, text, n, capacity));
    TRY(__builtin___strcpy_chk(p, text, capacity));
    TRY(__builtin___sprintf_chk(p, 1, capacity, "b%s", text + 1));
    TRY(__builtin___printf_chk(1, "b%s", p));
    TRY_WIDE(wmemcpy(w, wide_text, n));
    TRY_WIDE(wmemset(w, L'b', n));
    TRY_WIDE(wmemchr(w, L'z', n));
    TRY_WIDE(wcslen(w));
    TRY_WIDE(wcscspn(w, L"yz"));
    TRY_WIDE(wcscpy(w, wide_text));
    TRY_WIDE(wcsncpy(w, L"b", n));
    TRY_WIDE(wcschr(w, L'z'));
    TRY_WIDE(swprintf(w, n, L"%ls", wide_text));
    TRY_WIDE(printf("%ls", w));
}

static void load(void)
{
    TRY(*bad);
}

/* No canary or poison has this value. */
static void store(void)
{
    TRY(*bad = 0);
}

/* Allocates and frees a million blocks in all, and returns the last. */
static __attribute__((noinline)) char *churn(void)
{
    static char *kept[1024];
    char *last = NULL;
    for (size_t i = 0; i < OTHER_CALLS / 2; i++) {
        free(kept[i % 1024]);
        /* With a branch, the compiler would give the last call a stack of its own. */
        const volatile size_t sizes[] = {i % 200, size};
        last = kept[i % 1024] = malloc(sizes[(i + 1) / (OTHER_CALLS / 2)]);
    }
    return last;
}

int main(int argc, char **argv)
{
    if (argc != 5) {
        return 2;
    }
    place = argv[2];
    size = strtoul(argv[3], NULL, 10);
    zeros = fopen("/dev/zero", "r");
    block = strcmp(argv[4], "small") != 0 ? churn() : NULL;
    if (strcmp(argv[4], "hot") != 0) {
        block = malloc(size);
    }
    if (setjmp(after_access) != 0) {
        finish();
    }
    (strcmp(argv[1], "libc") == 0 ? call_libc : strcmp(argv[1], "load") == 0 ? load : store)();
    return 0;
}
/* NOLINTEND */
