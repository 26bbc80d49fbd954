/* Reading a program's ELF header, and taking Picket out of LD_PRELOAD. */
#include "intercept/base/foreign.h"

#include "intercept/base/next.h"
#include "malloc/base/private.h"
#include "platform/linux/keep_errno.h"

#include <fcntl.h>
#include <limits.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#define PRELOAD "LD_PRELOAD="

/* A child of vfork may have little stack, so longer paths are not searched or shown. */
#define SHORT_PATH 512

extern const ElfW(Ehdr) own_header __asm__("__ehdr_start") __attribute__((visibility("hidden")));

enum program {
    MISSING,
    ORDINARY,
    FOREIGN
};

/* Opening anything but an ordinary file may have effects. The fields lie alike for each word size.
 */
static enum program judge(const char *path)
{
    struct stat status;
    ElfW(Ehdr) header = {0};
    if (fstatat(AT_FDCWD, path, &status, 0) != 0 || !S_ISREG(status.st_mode) ||
        (status.st_mode & (S_IXUSR | S_IXGRP | S_IXOTH)) == 0) {
        return MISSING;
    }
    const long file = syscall(SYS_openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file >= 0) {
        (void)syscall(SYS_read, file, &header, sizeof header);
        (void)syscall(SYS_close, file);
    }
    const bool is_elf = LIBC(memcmp)(header.e_ident, ELFMAG, SELFMAG) == 0;
    return is_elf && (header.e_ident[EI_CLASS] != own_header.e_ident[EI_CLASS] ||
                      header.e_machine != own_header.e_machine)
               ? FOREIGN
               : ORDINARY;
}

static char *append(char *end, const char *text, size_t length)
{
    return (char *)LIBC(memcpy)(end, text, length) + length;
}

static enum program search_and_judge(const char *name)
{
    const size_t size = LIBC(strlen)(name) + 1;
    enum program program = MISSING;
    for (const char *rest = getenv("PATH"); rest != NULL && program == MISSING;) {
        char path[SHORT_PATH];
        const size_t length = LIBC(strcspn)(rest, ":");
        if (length + 1 + size <= sizeof path) {
            (void)append(append(append(path, rest, length), "/", length != 0), name, size);
            program = judge(path);
        }
        rest = rest[length] != '\0' ? rest + length + 1 : NULL;
    }
    return program;
}

static bool is_preload(const char *variable)
{
    return LIBC(strncmp)(variable, PRELOAD, sizeof PRELOAD - 1) == 0;
}

static bool names_picket(const char *text, size_t length)
{
    static const char stem[] = "libpicket-";
    return LIBC(memmem)(text, length, stem, sizeof stem - 1) != NULL;
}

/* The kernel refuses a bad path or environment, so they are read only once the program is found. */
size_t foreign_environment_size(const char *path, bool searches, char *const *variables)
{
    KEEP_ERRNO;
    const bool is_bare = searches && path != NULL && LIBC(strchr)(path, '/') == NULL;
    if (path == NULL || variables == NULL ||
        (is_bare ? search_and_judge(path) : judge(path)) != FOREIGN) {
        return 0;
    }
    size_t size = sizeof *variables;
    bool preloads_picket = false;
    for (; *variables != NULL; variables++) {
        const size_t length = is_preload(*variables) ? LIBC(strlen)(*variables) + 1 : 0;
        preloads_picket |= names_picket(*variables, length);
        size += sizeof *variables + length;
    }
    return preloads_picket ? size : 0;
}

/* Returns the end of the copy. */
static char *copy_without_picket(char *end, const char *variable)
{
    end = append(end, PRELOAD, sizeof PRELOAD - 1);
    for (const char *rest = variable + sizeof PRELOAD - 1; *rest != '\0';) {
        size_t length = LIBC(strcspn)(rest, ": ");
        length += rest[length] != '\0';
        end = names_picket(rest, length) ? end : append(end, rest, length);
        rest += length;
    }
    return append(end, "", 1);
}

static void mention(const char *path)
{
    static const char cause[] =
        " runs unchecked, with all that it starts: it is built for another processor or word size";
    char notice[SHORT_PATH + sizeof cause];
    (void)append(append(notice, path, LIBC(strnlen)(path, SHORT_PATH)), cause, sizeof cause);
    picket_private_notice(notice);
}

char *const *foreign_environment(const char *path, char *const *variables, void *memory)
{
    char **copy = memory;
    size_t count = 0;
    while (variables[count] != NULL) {
        count++;
    }
    char *text = (char *)(copy + count + 1);
    for (size_t i = 0; i < count; i++) {
        copy[i] = is_preload(variables[i]) ? text : variables[i];
        text = is_preload(variables[i]) ? copy_without_picket(text, variables[i]) : text;
    }
    copy[count] = NULL;
    mention(path);
    return copy;
}
