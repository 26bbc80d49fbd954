/* Asking debuginfod servers through libdebuginfod, which is loaded only if it is needed.
 *
 * A child does the asking, so that it can be ended at any moment. The library cannot be relied on
 * for that: some versions call their progress function only once a server has answered. The child
 * sends an empty path for progress, and at last the file's. */
#include "cli/run/debug_server.h"

#include "cli/memory.h"
#include "cli/progress.h"
#include "cli/terminal.h"
#include "cli/words.h"
#include "core/count.h"

#include <dlfcn.h>
#include <elfutils/libdwelf.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#define SERVERS_VARIABLE "DEBUGINFOD_URLS"

/* As in libdebuginfod, a server has DEBUGINFOD_TIMEOUT seconds for each 100 kB. */
#define DEFAULT_TIMEOUT "3"
#define LEAST_PROGRESS  100000

#define POLL_MILLISECONDS 100

struct debuginfod_client;
typedef int progress_watcher(struct debuginfod_client *client, long done, long total);

static struct {
    struct debuginfod_client *(*begin)(void);
    void (*watch)(struct debuginfod_client *client, progress_watcher *watcher);
    int (*find)(struct debuginfod_client *client, const unsigned char *id, int size, char **path);
} library;

static bool has_given_up;

static bool load_function(void *handle, const char *name, void *function)
{
    void *address = dlsym(handle, name);
    memcpy(function, &address, sizeof address);
    return address != NULL;
}

static bool load_library(void)
{
    void *handle = library.find == NULL ? dlopen("libdebuginfod.so.1", RTLD_LAZY) : NULL;
    return library.find != NULL ||
           (handle != NULL && load_function(handle, "debuginfod_begin", &library.begin) &&
            load_function(handle, "debuginfod_set_progressfn", &library.watch) &&
            load_function(handle, "debuginfod_find_debuginfo", &library.find));
}

/* In seconds; 0 is none. */
static uint64_t timeout(void)
{
    const char *text = getenv("DEBUGINFOD_TIMEOUT");
    uint64_t seconds = 0;
    return parse_number(text != NULL ? text : DEFAULT_TIMEOUT, &seconds) == NULL ? seconds : 0;
}

/* While a command runs, these signals are blocked, and wait to be passed on. */
static bool is_asked_to_end(void)
{
    static const int endings[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT};
    sigset_t pending;
    bool asked = false;
    sigpending(&pending);
    for (size_t i = 0; i < COUNT_OF(endings); i++) {
        asked |= sigismember(&pending, endings[i]) == 1;
    }
    return asked;
}

/* ---- In the child ---- */

static int to_parent;

static void tell_parent(const char *path)
{
    (void)send(to_parent, path, strlen(path) + 1, MSG_NOSIGNAL);
}

static int tell_progress(struct debuginfod_client *client, long done, long total)
{
    static long told;
    (void)client, (void)total;
    if (done - told >= LEAST_PROGRESS) {
        told = done;
        tell_parent("");
    }
    return 0;
}

static _Noreturn void ask_servers(const unsigned char *id, int size)
{
    char *path = NULL;
    (void)prctl(PR_SET_PDEATHSIG, SIGKILL);
    struct debuginfod_client *client = library.begin();
    if (client != NULL) {
        library.watch(client, tell_progress);
        if (library.find(client, id, size, &path) >= 0) {
            tell_parent(path);
        }
    }
    _exit(0);
}

/* ---- In the parent ---- */

/* NULL if no server has the file, or after giving up. */
static char *await_path(int from_child)
{
    char path[PATH_MAX] = "";
    uint64_t advanced_at = milliseconds_now();
    while (!is_asked_to_end()) {
        if (poll(&(struct pollfd){.fd = from_child, .events = POLLIN}, 1, POLL_MILLISECONDS) > 0) {
            if (recv(from_child, path, sizeof path - 1, 0) <= 0) {
                return NULL;
            }
            if (path[0] != '\0') {
                return copy_string(path);
            }
            advanced_at = milliseconds_now();
        } else if (timeout() != 0 && (milliseconds_now() - advanced_at) / 1000 >= timeout()) {
            complain("no answer from " SERVERS_VARIABLE " within %" PRIu64
                     " s, so some frames may lack lines; DEBUGINFOD_TIMEOUT sets the wait",
                     timeout());
            break;
        }
    }
    has_given_up = true;
    return NULL;
}

/* The file's path in the library's cache, or NULL. */
static char *download(const unsigned char *id, int size)
{
    int ends[2];
    if (!load_library() || socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0) {
        return NULL;
    }
    const pid_t child = fork();
    if (child == 0) {
        to_parent = ends[1];
        ask_servers(id, size);
    }
    close(ends[1]);
    char *path = await_path(ends[0]);
    close(ends[0]);
    if (child > 0) {
        kill(child, SIGKILL);
        waitpid(child, NULL, 0);
    }
    return path;
}

/* A link that is not the module's own comes from its DWARF, and names a part that dwz has shared
 * out. That has a build id of its own. */
static int wanted_id(Dwfl_Module *module, const char *link, const unsigned char **id)
{
    GElf_Addr place = 0;
    GElf_Word checksum = 0;
    const char *own = dwelf_elf_gnu_debuglink(dwfl_module_getelf(module, &place), &checksum);
    if (link == NULL || (own != NULL && strcmp(link, own) == 0)) {
        return dwfl_module_build_id(module, id, &place);
    }
    Dwarf *dwarf = dwfl_module_getdwarf(module, &place);
    const void *shared = NULL;
    const ssize_t size = dwarf != NULL ? dwelf_dwarf_gnu_debugaltlink(dwarf, &link, &shared) : 0;
    *id = shared;
    return (int)size;
}

int find_debug_file(Dwfl_Module *module, void **user_data, const char *name, Dwarf_Addr base,
                    const char *file, const char *link, GElf_Word checksum, char **found)
{
    const char *setting = getenv(SERVERS_VARIABLE);
    char *servers = setting != NULL && setting[0] != '\0' ? copy_string(setting) : NULL;
    if (servers != NULL) {
        setenv(SERVERS_VARIABLE, "", 1);
    }
    int descriptor =
        dwfl_standard_find_debuginfo(module, user_data, name, base, file, link, checksum, found);
    if (servers != NULL) {
        setenv(SERVERS_VARIABLE, servers, 1);
    }
    if (descriptor < 0 && servers != NULL && !has_given_up) {
        const unsigned char *id = NULL;
        const int size = wanted_id(module, link, &id);
        char *path = size > 0 ? download(id, size) : NULL;
        if (path != NULL) {
            *found = path;
            descriptor = open(path, O_RDONLY | O_CLOEXEC);
        }
    }
    free(servers);
    return descriptor >= 0 ? descriptor : -1;
}
