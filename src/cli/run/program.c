/* Searching PATH, and reading a program's ELF headers. */
#include "cli/run/program.h"

#include "cli/terminal.h"
#include "cli/words.h"

#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/xattr.h>
#include <unistd.h>

/* The kernel's limits on a script's first line, and on scripts that interpret scripts. */
#define FIRST_LINE_MAX   256
#define INTERPRETERS_MAX 5

/* 0, or the error that running `path` would give. */
static int execute_error(const char *path)
{
    struct stat file;
    if (stat(path, &file) != 0) {
        return errno;
    }
    if (S_ISDIR(file.st_mode)) {
        return EISDIR;
    }
    return S_ISREG(file.st_mode) && faccessat(AT_FDCWD, path, X_OK, AT_EACCESS) == 0 ? 0 : EACCES;
}

static int search_path(const char *name, char path[PATH_MAX])
{
    const char *folders = getenv("PATH");
    int error = ENOENT;
    for (const char *next = folders != NULL ? folders : "/bin:/usr/bin";; next++) {
        const int length = (int)strcspn(next, ":");
        const int size =
            snprintf(path, PATH_MAX, "%.*s%s/%s", length, next, length == 0 ? "." : "", name);
        const int here = size < PATH_MAX ? execute_error(path) : ENAMETOOLONG;
        if (here == 0) {
            return 0;
        }
        error = here == EACCES && access(path, F_OK) == 0 ? here : error;
        next += length;
        if (*next == '\0') {
            return error;
        }
    }
}

int program_find(const char *name, char path[PATH_MAX])
{
    const bool searched = strchr(name, '/') == NULL;
    snprintf(path, PATH_MAX, "%s", name);
    const int error = searched ? search_path(name, path) : execute_error(name);
    if (error == 0) {
        return 0;
    }
    if (searched && error == ENOENT && execute_error(name) == 0) {
        complain("cannot run '%s': it is not on PATH; did you mean './%s'?", name, name);
    } else {
        complain("cannot run '%s': %s", name,
                 searched && error == ENOENT ? "it is not on PATH" : strerror(error));
    }
    return error == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN;
}

static bool read_at(int file, uint64_t offset, void *buffer, size_t size)
{
    return pread(file, buffer, size, (off_t)offset) == (ssize_t)size;
}

struct elf {
    int file;
    ElfW(Ehdr) header;
    char loader[PATH_MAX]; /* empty in a static program */
};

static bool read_elf(int file, struct elf *elf)
{
    *elf = (struct elf){.file = file};
    if (!read_at(file, 0, &elf->header, sizeof elf->header) ||
        memcmp(elf->header.e_ident, ELFMAG, SELFMAG) != 0) {
        return false;
    }
    ElfW(Phdr) segment;
    for (size_t i = 0; i < elf->header.e_phnum; i++) {
        if (read_at(file, elf->header.e_phoff + i * sizeof segment, &segment, sizeof segment) &&
            segment.p_type == PT_INTERP && segment.p_filesz < sizeof elf->loader) {
            read_at(file, segment.p_offset, elf->loader, segment.p_filesz);
        }
    }
    return true;
}

static bool read_section(const struct elf *elf, size_t index, ElfW(Shdr) * section)
{
    return index < elf->header.e_shnum &&
           read_at(elf->file, elf->header.e_shoff + index * sizeof *section, section,
                   sizeof *section);
}

static bool table_defines_malloc(const struct elf *elf, const ElfW(Shdr) * table)
{
    ElfW(Shdr) names;
    ElfW(Sym) symbol;
    char name[sizeof "malloc"];
    if (!read_section(elf, table->sh_link, &names)) {
        return false;
    }
    for (size_t at = 0;
         at < table->sh_size && read_at(elf->file, table->sh_offset + at, &symbol, sizeof symbol);
         at += sizeof symbol) {
        if (symbol.st_shndx != SHN_UNDEF &&
            read_at(elf->file, names.sh_offset + symbol.st_name, name, sizeof name) &&
            memcmp(name, "malloc", sizeof name) == 0) {
            return true;
        }
    }
    return false;
}

static bool defines_malloc(const struct elf *elf)
{
    ElfW(Shdr) section;
    for (size_t i = 0; read_section(elf, i, &section); i++) {
        if (section.sh_type == SHT_DYNSYM) {
            return table_defines_malloc(elf, &section);
        }
    }
    return false;
}

static bool uses_musl(const struct elf *elf)
{
    return strstr(elf->loader, "ld-musl") != NULL;
}

/* The library is built as this command is, so it fits the programs that are like this one. */
static const char *incompatibility(const struct elf *elf)
{
    struct elf own;
    const int file = open("/proc/self/exe", O_RDONLY | O_CLOEXEC);
    const bool known = file >= 0 && read_elf(file, &own);
    if (file >= 0) {
        close(file);
    }
    if (known && (elf->header.e_machine != own.header.e_machine ||
                  elf->header.e_ident[EI_CLASS] != own.header.e_ident[EI_CLASS])) {
        return "it is built for another processor or word size than Picket";
    }
    if (elf->loader[0] == '\0') {
        return "it is linked statically, so its malloc cannot be replaced; link it without -static";
    }
    return known && uses_musl(elf) != uses_musl(&own) ? "it uses another C library than Picket"
                                                      : NULL;
}

static const char *privilege_of(const char *path)
{
    struct stat file;
    struct statvfs mount;
    if (stat(path, &file) != 0 || (statvfs(path, &mount) == 0 && (mount.f_flag & ST_NOSUID) != 0) ||
        prctl(PR_GET_NO_NEW_PRIVS, 0, 0, 0, 0) == 1) {
        return NULL;
    }
    if ((file.st_mode & S_ISUID) != 0 && file.st_uid != getuid()) {
        return "set-uid";
    }
    if ((file.st_mode & (S_ISGID | S_IXGRP)) == (S_ISGID | S_IXGRP) && file.st_gid != getgid()) {
        return "set-gid";
    }
    const bool capable = getuid() != 0 && getxattr(path, "security.capability", NULL, 0) > 0;
    return capable ? "given capabilities" : NULL;
}

/* Run as a command, the dynamic loader has no loader of its own, and yet it preloads. */
static bool is_loader(const char *path)
{
    const char *name = file_name_of(path);
    return starts_with(name, "ld") && strstr(name, ".so") != NULL;
}

static bool binary_takes_preload(const char *path, int file)
{
    const char *privilege = privilege_of(path);
    if (privilege != NULL) {
        return complain("cannot check '%s': it is %s, so the loader would leave Picket out; "
                        "run a plain copy",
                        path, privilege);
    }
    struct elf elf;
    if (file < 0 || !read_elf(file, &elf) || is_loader(path)) {
        return true;
    }
    const char *problem = incompatibility(&elf);
    if (problem != NULL) {
        return complain("cannot check '%s': %s", path, problem);
    }
    if (defines_malloc(&elf)) {
        complain("warning: '%s' has a malloc of its own, such as a sanitizer's; "
                 "Picket cannot check the blocks that come from it",
                 path);
    }
    return true;
}

/* False if the file is no script. */
static bool read_interpreter(int file, char interpreter[FIRST_LINE_MAX])
{
    char line[FIRST_LINE_MAX] = "";
    if (pread(file, line, sizeof line - 1, 0) < 2 || strncmp(line, "#!", 2) != 0) {
        return false;
    }
    const char *name = line + 2 + strspn(line + 2, " \t");
    snprintf(interpreter, FIRST_LINE_MAX, "%.*s", (int)strcspn(name, " \t\n"), name);
    return true;
}

bool program_takes_preload(const char *path)
{
    char interpreter[FIRST_LINE_MAX];
    bool is_script = true;
    bool takes = true;
    for (int depth = 0; is_script && depth <= INTERPRETERS_MAX; depth++) {
        const int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
        is_script = file >= 0 && read_interpreter(file, interpreter);
        takes = is_script || binary_takes_preload(path, file);
        path = interpreter;
        if (file >= 0) {
            close(file);
        }
    }
    return takes;
}
