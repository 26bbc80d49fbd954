/* Asking debuginfod servers through libdebuginfod, which is loaded only if it is needed. */
#include "cli/run/debug_server.h"

#include "cli/memory.h"
#include "cli/progress.h"
#include "cli/terminal.h"
#include "cli/words.h"
#include "core/count.h"

#include <dlfcn.h>
#include <elfutils/libdwelf.h>
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>

#define SERVERS_VARIABLE "DEBUGINFOD_URLS"

/* As in libdebuginfod, a server has DEBUGINFOD_TIMEOUT seconds for each 100 kB. */
#define DEFAULT_TIMEOUT "3"
#define LEAST_PROGRESS  100000

/* The library's own timeout goes first, since it caches a cancelled request as a missing file. That
 * does not cover making the connection. */
#define SECONDS_BEFORE_CANCELLING 3

struct debuginfod_client;
typedef int progress_watcher(struct debuginfod_client *client, long done, long total);

static struct {
    struct debuginfod_client *(*begin)(void);
    void (*end)(struct debuginfod_client *client);
    void (*watch)(struct debuginfod_client *client, progress_watcher *watcher);
    int (*find)(struct debuginfod_client *client, const unsigned char *id, int size, char **path);
} library;

static struct {
    uint64_t advanced_at; /* in milliseconds */
    long done;
    bool given_up;
} transfer;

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
            load_function(handle, "debuginfod_end", &library.end) &&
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

static bool has_stalled(uint64_t grace)
{
    return timeout() != 0 &&
           (milliseconds_now() - transfer.advanced_at) / 1000 >= timeout() + grace;
}

/* Is called at least once a second, and cancels the request unless it returns 0. */
static int watch_transfer(struct debuginfod_client *client, long done, long total)
{
    (void)client, (void)total;
    if (done - transfer.done >= LEAST_PROGRESS) {
        transfer.done = done;
        transfer.advanced_at = milliseconds_now();
    }
    transfer.given_up |= has_stalled(SECONDS_BEFORE_CANCELLING) || is_asked_to_end();
    return transfer.given_up;
}

/* Returns whether the user had left it unset. */
static bool set_default(const char *variable, const char *value)
{
    return getenv(variable) == NULL && setenv(variable, value, 1) == 0;
}

/* The library takes its settings only from the environment, which a later command inherits. */
static int find_with_short_timeout(struct debuginfod_client *client, const unsigned char *id,
                                   int size, char **path)
{
    const bool has_set_timeout = set_default("DEBUGINFOD_TIMEOUT", DEFAULT_TIMEOUT);
    const bool has_set_retries = set_default("DEBUGINFOD_RETRY_LIMIT", "0");
    const int descriptor = library.find(client, id, size, path);
    if (has_set_timeout) {
        unsetenv("DEBUGINFOD_TIMEOUT");
    }
    if (has_set_retries) {
        unsetenv("DEBUGINFOD_RETRY_LIMIT");
    }
    return descriptor;
}

/* A descriptor, or a negative number. */
static int download(const unsigned char *id, int size, char **path)
{
    struct debuginfod_client *client = load_library() ? library.begin() : NULL;
    if (client == NULL) {
        return -1;
    }
    transfer.done = 0;
    transfer.advanced_at = milliseconds_now();
    library.watch(client, watch_transfer);
    const int descriptor = find_with_short_timeout(client, id, size, path);
    library.end(client);
    if (descriptor < 0 && has_stalled(0)) {
        transfer.given_up = true;
        complain("no answer from " SERVERS_VARIABLE " within %" PRIu64
                 " s, so some frames may lack lines; DEBUGINFOD_TIMEOUT sets the wait",
                 timeout());
    }
    return descriptor;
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
    if (descriptor < 0 && servers != NULL && !transfer.given_up) {
        const unsigned char *id = NULL;
        const int size = wanted_id(module, link, &id);
        descriptor = size > 0 ? download(id, size, found) : -1;
    }
    free(servers);
    return descriptor >= 0 ? descriptor : -1;
}
