/* A program for another processor or word size is started without Picket. */
#include "intercept/base/foreign.h"

#include "malloc/base/private.h"
#include "support/suite.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <link.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

extern const ElfW(Ehdr) own_header __asm__("__ehdr_start");

static char folder[] = "/tmp/picket-foreign-XXXXXX";
static pid_t maker;
static char notice[1024];

void picket_private_notice(const char *text)
{
    snprintf(notice, sizeof notice, "%s", text);
}

static bool make_program(const char *path, mode_t mode, const void *content, size_t size)
{
    const int file = creat(path, mode);
    return write(file, content, size) == (ssize_t)size && close(file) == 0;
}

/* Each test runs in this folder, which has a `tool` of each kind. */
__attribute__((constructor)) static void make_programs(void)
{
    ElfW(Ehdr) alien = own_header;
    ElfW(Ehdr) resized = own_header;
    alien.e_machine = EM_VAX;
    resized.e_ident[EI_CLASS] ^= ELFCLASS32 ^ ELFCLASS64;
    maker = getpid();
    if (mkdtemp(folder) == NULL || chdir(folder) != 0 || mkdir("native", 0700) != 0 ||
        mkdir("alien", 0700) != 0 || mkdir("data", 0700) != 0 || mkdir("tool", 0700) != 0 ||
        !make_program("native/tool", 0700, &own_header, sizeof own_header) ||
        !make_program("alien/tool", 0700, &alien, sizeof alien) ||
        !make_program("data/tool", 0600, &alien, sizeof alien) ||
        !make_program("resized", 0700, &resized, sizeof resized) ||
        !make_program("script", 0700, "#!/bin/sh\n", 10)) {
        abort();
    }
}

static int remove_one(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)kind, (void)place;
    return remove(path);
}

__attribute__((destructor)) static void remove_programs(void)
{
    if (getpid() == maker) {
        nftw(folder, remove_one, 4, FTW_DEPTH | FTW_PHYS);
    }
}

static char *const preloaded[] = {"LD_PRELOAD=libpicket-malloc.so", NULL};

static bool is_foreign(const char *path)
{
    return foreign_environment_size(path, false, preloaded) != 0;
}

static bool is_foreign_on(const char *search_path, const char *name)
{
    REQUIRE((search_path != NULL ? setenv("PATH", search_path, true) : unsetenv("PATH")) == 0);
    return foreign_environment_size(name, true, preloaded) != 0;
}

TEST(a_program_is_foreign_if_its_processor_or_word_size_differs)
{
    ck_assert(is_foreign("alien/tool") && is_foreign("resized"));
    ck_assert(!is_foreign("native/tool") && !is_foreign("script"));
}

TEST(what_cannot_be_run_is_left_for_the_kernel_to_refuse)
{
    errno = EDOM;
    REQUIRE(!is_foreign("missing") && errno == EDOM);
    ck_assert(!is_foreign("data/tool") && !is_foreign("tool"));
    ck_assert(!is_foreign(NULL) && !is_foreign_on("alien", NULL));
    ck_assert_uint_eq(foreign_environment_size("resized", false, NULL), 0);
}

TEST(judging_leaves_no_file_open_even_without_standard_input)
{
    close(STDIN_FILENO);
    REQUIRE(is_foreign("resized") && fcntl(STDIN_FILENO, F_GETFD) < 0);
}

TEST(a_search_ends_at_the_first_file_that_can_be_run)
{
    ck_assert(is_foreign_on("alien:native", "tool") && !is_foreign_on("native:alien", "tool"));
    ck_assert(is_foreign_on("missing:data:.:alien", "tool"));
    ck_assert(!is_foreign_on("missing:data", "tool") && !is_foreign_on(NULL, "tool"));
}

TEST(only_a_bare_name_is_sought_and_an_empty_entry_is_the_current_folder)
{
    ck_assert(is_foreign_on("native", "alien/tool") && !is_foreign_on("native", "resized"));
    ck_assert(is_foreign_on("native:", "resized") && is_foreign_on(":native", "resized"));
}

/* "alien", with slashes after it up to this length. */
static const char *long_entry(size_t length)
{
    static char entry[1024];
    memset(entry, '/', length);
    memcpy(entry, "alien", strlen("alien")); /* NOLINT(bugprone-not-null-terminated-result) */
    entry[length] = '\0';
    return entry;
}

TEST(a_path_of_more_than_512_bytes_is_neither_searched_nor_shown)
{
    ck_assert(is_foreign_on(long_entry(512 - sizeof "/tool"), "tool"));
    ck_assert(!is_foreign_on(long_entry(513 - sizeof "/tool"), "tool"));
    foreign_environment(long_entry(1000), preloaded, (void *[16]){0});
    ck_assert_uint_eq(strcspn(notice, " "), 512);
}

TEST(an_environment_that_does_not_preload_picket_is_left_alone)
{
    char *const variables[] = {"LD_PRELOAD=libpicketfence.so", "LD_PRELOADED=libpicket-malloc.so",
                               NULL};
    ck_assert_uint_eq(foreign_environment_size("resized", false, variables), 0);
}

static const struct {
    char *before, *after;
} preloads[] = {
    {"LD_PRELOAD=libpicket-malloc.so", "LD_PRELOAD="},
    {"LD_PRELOAD=/lib/libpicket-intercept.so:/lib/libpicket-malloc.so:a.so", "LD_PRELOAD=a.so"},
    {"LD_PRELOAD=a.so libpicket-malloc.so b.so:c.so", "LD_PRELOAD=a.so b.so:c.so"},
};

TEST_ROUNDS(the_copy_lacks_only_picket_and_a_notice_says_why, COUNT_OF(preloads))
{
    char *const variables[] = {"A=1", preloads[round].before, "B=libpicket-malloc.so", NULL};
    void *memory[32];
    const size_t size = foreign_environment_size("resized", false, variables);
    ck_assert_uint_eq(size, sizeof variables + strlen(variables[1]) + 1);
    memset((void *)memory, '#', sizeof memory);
    char *const *copy = foreign_environment("resized", variables, (void *)memory);
    ck_assert(copy[0] == variables[0] && copy[2] == variables[2] && copy[3] == NULL);
    ck_assert_str_eq(copy[1], preloads[round].after);
    ck_assert(copy[1] + strlen(copy[1]) < (char *)memory + size);
    ck_assert_str_eq(notice, "resized runs unchecked, with all that it starts: it is built for "
                             "another processor or word size");
}
