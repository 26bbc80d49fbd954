/* Looking beside the command, and linking to a folder whose name the loader would split. */
#include "cli/run/library_path.h"

#include "cli/terminal.h"
#include "core/count.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SEPARATORS " :;$"

static uint64_t hash_of(const char *text)
{
    uint64_t hash = UINT64_C(0xCBF29CE484222325);
    for (; *text != '\0'; text++) {
        hash = (hash ^ (unsigned char)*text) * UINT64_C(0x100000001B3);
    }
    return hash;
}

/* Whoever could write there would choose what is preloaded. Others must be able to pass through it,
 * since the command may change its user. */
static bool make_own_folder(const char *path)
{
    struct stat folder;
    const mode_t mode = S_IRWXU | S_IXGRP | S_IXOTH;
    (void)mkdir(path, mode);
    return lstat(path, &folder) == 0 && S_ISDIR(folder.st_mode) && folder.st_uid == geteuid() &&
           (folder.st_mode & (S_IWGRP | S_IWOTH)) == 0 && chmod(path, mode) == 0;
}

static bool link_in(const char *parent, const char *folder, char link[PATH_MAX])
{
    char found[PATH_MAX];
    const int length = snprintf(link, PATH_MAX, "%s/picket-%lu", parent, (unsigned long)geteuid());
    if (parent[0] != '/' || strpbrk(parent, SEPARATORS) != NULL || length > PATH_MAX / 2 ||
        !make_own_folder(link)) {
        return false;
    }
    snprintf(link + length, (size_t)(PATH_MAX - length), "/%016" PRIx64, hash_of(folder));
    return (symlink(folder, link) == 0 || errno == EEXIST) && realpath(link, found) != NULL &&
           strcmp(found, folder) == 0;
}

/* The link stays, for processes that outlive the command, and for the next run. */
static bool reach_by_link(char library[PATH_MAX])
{
    const char *const parents[] = {getenv("TMPDIR"), "/tmp", "/dev/shm"};
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s", library);
    char *name = strrchr(folder, '/');
    *name++ = '\0';
    for (size_t i = 0; i < COUNT_OF(parents); i++) {
        if (parents[i] != NULL && link_in(parents[i], folder, library)) {
            snprintf(library + strlen(library), PATH_MAX - strlen(library), "/%s", name);
            return true;
        }
    }
    return complain("cannot preload from '%s': the loader takes no path with a space, ':', ';' or "
                    "'$', and no link to it can be made in /tmp",
                    folder);
}

/* An installation's library folder may be named otherwise than a build tree's. */
bool library_path_find(const char *name, char library[PATH_MAX])
{
    static const char *const folders[] = {LIBRARY_FOLDER, "../lib"};
    char own[PATH_MAX];
    char candidate[2 * PATH_MAX];
    if (realpath("/proc/self/exe", own) == NULL) {
        return complain("cannot tell where picket is installed: %s", strerror(errno));
    }
    *strrchr(own, '/') = '\0';
    for (size_t i = 0; i < COUNT_OF(folders); i++) {
        snprintf(candidate, sizeof candidate, "%s/%s/%s" LIBRARY_SUFFIX, own, folders[i], name);
        if (access(candidate, R_OK) == 0 && realpath(candidate, library) != NULL) {
            return strpbrk(library, SEPARATORS) == NULL || reach_by_link(library);
        }
    }
    return complain("cannot find %s" LIBRARY_SUFFIX " in '%s/" LIBRARY_FOLDER "'", name, own);
}
