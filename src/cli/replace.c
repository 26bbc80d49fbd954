/* Writing a file beside the old one and renaming it, or else writing in place. */
#include "cli/replace.h"

#include "cli/memory.h"
#include "cli/progress.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#define LINKS_MAX 40

struct replacement {
    const char *path, *content;
    size_t size;
    const struct stat *old; /* or NULL */
};

/* The path of `name` in the folder that `path` is in. */
static char *beside(const char *path, const char *name)
{
    const char *slash = strrchr(path, '/');
    const int length = slash != NULL && name[0] != '/' ? (int)(slash + 1 - path) : 0;
    return format_string("%.*s%s", length, path, name);
}

static bool is_ordinary_link(const char *path)
{
    struct stat link;
    struct stat proc;
    return lstat(path, &link) == 0 && S_ISLNK(link.st_mode) &&
           (lstat("/proc/self", &proc) != 0 || link.st_dev != proc.st_dev);
}

char *follow_links(const char *path)
{
    char *current = copy_string(path);
    for (int links = 0; links < LINKS_MAX && is_ordinary_link(current); links++) {
        char target[PATH_MAX] = "";
        if (readlink(current, target, sizeof target - 1) <= 0) {
            break;
        }
        char *next = beside(current, target);
        free(current);
        current = next;
    }
    return current;
}

bool folder_takes_file(const char *path)
{
    char *folder = beside(path, ".");
    const bool takes = path[0] != '\0' && access(folder, W_OK | X_OK) == 0;
    const int error = path[0] != '\0' ? errno : ENOENT;
    free(folder);
    errno = error;
    return takes;
}

/* This and those below return 0 or an errno value. Some file systems admit to being full only when
 * they are made to store the data. */
static int write_content(int file, const struct replacement *job)
{
    for (size_t done = 0; done < job->size;) {
        const ssize_t written = write(file, job->content + done, job->size - done);
        if (written < 0) {
            return errno;
        }
        done += (size_t)written;
    }
    return fsync(file) == 0 || errno == EINVAL ? 0 : errno;
}

static int fill_new_file(int file, const struct replacement *job)
{
    const struct stat *old = job->old;
    if (old != NULL && (fchown(file, old->st_uid, old->st_gid) != 0 ||
                        fchmod(file, old->st_mode & ACCESSPERMS) != 0)) {
        return EPERM;
    }
    return write_content(file, job);
}

/* The file gets its name only when it is whole, so that not even SIGKILL leaves a part behind. */
static int write_unnamed(const char *name, const struct replacement *job)
{
    char *folder = beside(name, ".");
    const int file = open(folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, DEFFILEMODE);
    int error = file >= 0 ? fill_new_file(file, job) : errno;
    char link[sizeof "/proc/self/fd/-2147483648"];
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    if (error == 0 && linkat(AT_FDCWD, link, AT_FDCWD, name, AT_SYMLINK_FOLLOW) != 0) {
        error = errno;
    }
    if (file >= 0) {
        close(file);
    }
    free(folder);
    return error;
}

static int write_named(const char *name, const struct replacement *job)
{
    const int file = open(name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, DEFFILEMODE);
    if (file < 0) {
        return errno;
    }
    const int error = fill_new_file(file, job);
    close(file);
    if (error != 0) {
        unlink(name);
    }
    return error;
}

static int write_and_rename(const struct replacement *job)
{
    char name[64];
    snprintf(name, sizeof name, ".picket-%ld-%" PRIx64, (long)getpid(), milliseconds_now());
    char *temporary = beside(job->path, name);
    int error = write_unnamed(temporary, job) == 0 ? 0 : write_named(temporary, job);
    if (error == 0 && rename(temporary, job->path) != 0) {
        error = errno;
        unlink(temporary);
    }
    free(temporary);
    return error;
}

static int claim_room(int file, size_t size)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && size > limit.rlim_cur) {
        return EFBIG;
    }
    const off_t old_size = lseek(file, 0, SEEK_END);
    const int error = size != 0 ? posix_fallocate(file, 0, (off_t)size) : 0;
    if (error != 0) {
        (void)!ftruncate(file, old_size);
    }
    lseek(file, 0, SEEK_SET);
    return error;
}

static int write_in_place(const struct replacement *job)
{
    /* Where the file system cannot claim room, posix_fallocate has to read. */
    int file = open(job->path, O_RDWR | O_CLOEXEC);
    file = file >= 0 ? file : open(job->path, O_WRONLY | O_CLOEXEC);
    if (file < 0) {
        return errno;
    }
    int error = claim_room(file, job->size);
    error = error != 0 ? error : write_content(file, job);
    if (error == 0 && ftruncate(file, (off_t)job->size) != 0) {
        error = errno;
    }
    close(file);
    return error;
}

static int write_as_suits(const struct replacement *job)
{
    const struct stat *old = job->old;
    if (old != NULL && (!S_ISREG(old->st_mode) || old->st_nlink > 1)) {
        return write_in_place(job); /* its other names must see the new content */
    }
    const int error = write_and_rename(job);
    /* The folder is not ours to change, or the owner to give, or the file is a mount point. */
    const bool is_barred = error == EACCES || error == EPERM || error == EROFS || error == EBUSY;
    return old != NULL && is_barred ? write_in_place(job) : error;
}

bool replace_file(const char *path, const char *content, size_t size)
{
    sigset_t all;
    sigset_t former;
    struct stat old;
    char *target = follow_links(path);
    const struct replacement job = {target, content, size, lstat(target, &old) == 0 ? &old : NULL};
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &former);
    const int error = write_as_suits(&job);
    sigprocmask(SIG_SETMASK, &former, NULL);
    free(target);
    errno = error;
    return error == 0;
}
