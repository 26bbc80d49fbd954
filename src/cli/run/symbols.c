/* Opens each module's file once, and makes sure that it is the one that ran. */
#include "cli/run/symbols.h"

#include "cli/memory.h"
#include "cli/run/debug_info.h"
#include "cli/run/debug_server.h"
#include "cli/terminal.h"

#include <errno.h>
#include <fcntl.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

/* Each holds a descriptor, and one for each separate file of debug information. */
#define OPEN_MODULES_MAX 128
#define BUILD_ID_MAX     64

/* Free before a module is opened: for its files, a download, the next report and the outputs. */
#define SPARE_DESCRIPTORS 12

/* Leaks share most of their frames, and a search of a large program is slow. */
struct answer {
    uint64_t offset;
    struct source *source;
};

struct module_file {
    char *path, *build_id;
    struct stat file; /* a build may put one program after another at the same path */
    Dwfl *session;
    Dwfl_Module *module; /* NULL if the file is of no use */
    void *answers;       /* a tsearch tree */
};

struct symbols {
    struct module_file files[OPEN_MODULES_MAX];
    size_t opened; /* ever: the oldest makes room */
};

struct symbols *symbols_new(void)
{
    return zeroed_array(1, sizeof(struct symbols));
}

static void free_answer(void *answer)
{
    source_free(((struct answer *)answer)->source);
    free(answer);
}

static void close_file(struct module_file *file)
{
    tdestroy(file->answers, free_answer);
    dwfl_end(file->session);
    free(file->path);
    free(file->build_id);
    *file = (struct module_file){0};
}

static bool has_spare_descriptors(void)
{
    int taken[SPARE_DESCRIPTORS];
    size_t count = 0;
    while (count < SPARE_DESCRIPTORS && (taken[count] = open("/", O_PATH | O_CLOEXEC)) >= 0) {
        count++;
    }
    const bool enough = count == SPARE_DESCRIPTORS || (errno != EMFILE && errno != ENFILE);
    while (count > 0) {
        close(taken[--count]);
    }
    return enough;
}

/* Closes the oldest modules first. */
static void free_descriptors(struct symbols *symbols)
{
    for (size_t age = 0; age < OPEN_MODULES_MAX; age++) {
        struct module_file *file = &symbols->files[(symbols->opened + age) % OPEN_MODULES_MAX];
        if (file->session != NULL && has_spare_descriptors()) {
            return;
        }
        if (file->session != NULL) {
            close_file(file);
        }
    }
}

void symbols_free(struct symbols *symbols)
{
    for (size_t i = 0; symbols != NULL && i < OPEN_MODULES_MAX; i++) {
        close_file(&symbols->files[i]);
    }
    free(symbols);
}

static bool has_build_id(Dwfl_Module *module, const char *expected)
{
    const unsigned char *bytes = NULL;
    GElf_Addr place = 0;
    char actual[2 * BUILD_ID_MAX + 1] = "";
    const int size = dwfl_module_build_id(module, &bytes, &place);
    for (int i = 0; i < size && i < BUILD_ID_MAX; i++) {
        snprintf(actual + 2 * i, 3, "%02x", bytes[i]);
    }
    return strcasecmp(actual, expected) == 0;
}

/* NULL, or why the file gives no lines. */
static const char *open_file(struct module_file *file)
{
    static const Dwfl_Callbacks callbacks = {.find_elf = dwfl_build_id_find_elf,
                                             .find_debuginfo = find_debug_file,
                                             .section_address = dwfl_offline_section_address};
    if (file->file.st_mode != 0 && !S_ISREG(file->file.st_mode)) {
        return "it is not a regular file";
    }
    const int descriptor = open(file->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (descriptor < 0) {
        return strerror(errno);
    }
    file->session = dwfl_begin(&callbacks);
    Dwfl_Module *module = file->session != NULL
                              ? dwfl_report_elf(file->session, "", file->path, descriptor, 0, true)
                              : NULL;
    if (module == NULL) {
        close(descriptor);
        return dwfl_errmsg(-1);
    }
    dwfl_report_end(file->session, NULL, NULL);
    if (file->build_id[0] != '\0' && !has_build_id(module, file->build_id)) {
        return "it is not the build that ran";
    }
    file->module = module;
    return debug_info_load(module);
}

static bool is_unchanged(const struct stat *one, const struct stat *other)
{
    return one->st_ino == other->st_ino && one->st_mtim.tv_sec == other->st_mtim.tv_sec &&
           one->st_mtim.tv_nsec == other->st_mtim.tv_nsec;
}

static struct module_file *file_for(struct symbols *symbols, const struct code_address *site)
{
    const char *build_id = site->build_id != NULL ? site->build_id : "";
    struct stat now;
    if (stat(site->module, &now) != 0) {
        memset(&now, 0, sizeof now);
    }
    for (size_t i = 0; i < OPEN_MODULES_MAX && i < symbols->opened; i++) {
        struct module_file *file = &symbols->files[i];
        if (file->path != NULL && strcmp(file->path, site->module) == 0 &&
            strcmp(file->build_id, build_id) == 0 && is_unchanged(&file->file, &now)) {
            return file;
        }
    }
    free_descriptors(symbols);
    struct module_file *file = &symbols->files[symbols->opened++ % OPEN_MODULES_MAX];
    close_file(file);
    *file = (struct module_file){
        .path = copy_string(site->module), .build_id = copy_string(build_id), .file = now};
    const char *problem = open_file(file);
    if (problem != NULL) {
        complain("no source lines for '%s': %s", file->path, problem);
    }
    return file;
}

static int compare_answers(const void *one, const void *other)
{
    const uint64_t left = ((const struct answer *)one)->offset;
    const uint64_t right = ((const struct answer *)other)->offset;
    return (left > right) - (left < right);
}

static struct source *copy_source(const struct source *source)
{
    struct source *first = NULL;
    for (struct source **end = &first; source != NULL; source = source->caller) {
        *end = resize_array(NULL, 1, sizeof **end);
        **end = (struct source){.function = copy_or_null(source->function),
                                .file = copy_or_null(source->file),
                                .line = source->line,
                                .column = source->column,
                                .symbol = copy_or_null(source->symbol),
                                .plain_name = copy_or_null(source->plain_name)};
        end = &(*end)->caller;
    }
    return first;
}

struct source *symbols_find(struct symbols *symbols, const struct code_address *site)
{
    struct module_file *file = site->module != NULL ? file_for(symbols, site) : NULL;
    if (file == NULL || file->module == NULL) {
        return NULL;
    }
    const struct answer question = {site->offset, NULL};
    struct answer *const *known = tfind(&question, &file->answers, compare_answers);
    if (known != NULL) {
        return copy_source((*known)->source);
    }
    struct answer *answer = resize_array(NULL, 1, sizeof *answer);
    *answer = (struct answer){site->offset, debug_info_find(file->module, site->offset)};
    struct source *copy = copy_source(answer->source);
    if (tsearch(answer, &file->answers, compare_answers) == NULL) {
        free_answer(answer);
    }
    return copy; /* NOLINT(clang-analyzer-unix.Malloc): the tree holds the answer */
}
