/* Finding modules, their paths and build ids, segments and symbols. */
#include "platform/linux/loader.h"

#include "core/count.h"
#include "platform/linux/keep_errno.h"
#include "platform/linux/process.h"
#include "platform/linux/system.h"

#include <dlfcn.h>
#include <link.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

#define IMAGES_MAX 65536

#ifdef DLFO_EH_SEGMENT_TYPE

bool loader_find(uintptr_t address, struct image *image)
{
    struct dl_find_object found = {0}; /* MemorySanitizer does not see what the loader writes */
    if (_dl_find_object((void *)address, &found) != 0) {
        return false;
    }
    *image = (struct image){.start = (uintptr_t)found.dlfo_map_start,
                            .bias = found.dlfo_link_map->l_addr,
                            .unwind_index = found.dlfo_eh_frame,
                            .name = found.dlfo_link_map->l_name};
    return true;
}

#else

struct image_search {
    uintptr_t address;
    struct image *image;
};

static int consider(struct dl_phdr_info *object, size_t size, void *context)
{
    (void)size;
    const struct image_search *search = context;
    struct image image = {.bias = object->dlpi_addr, .name = object->dlpi_name};
    bool holds_address = false;
    for (size_t i = 0; i < object->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
        const uintptr_t start = image.bias + segment->p_vaddr;
        if (segment->p_type == PT_LOAD) {
            holds_address |= search->address - start < segment->p_memsz;
            image.start = image.start != 0 ? image.start : start;
        } else if (segment->p_type == PT_GNU_EH_FRAME) {
            image.unwind_index = (const uint8_t *)start;
        }
    }
    if ((uintptr_t)object->dlpi_phdr == getauxval(AT_PHDR)) {
        image.name = "";
    }
    *search->image = image;
    return holds_address;
}

bool loader_find(uintptr_t address, struct image *image)
{
    struct image_search search = {address, image};
    return dl_iterate_phdr(consider, &search) != 0;
}

#endif

bool loader_is(const struct image *image)
{
#ifdef __GLIBC__
    return image->bias == _r_debug.r_ldbase;
#else
    (void)image;
    return false;                                         /* musl never unloads a library */
#endif
}

uintptr_t loader_entry_point(void)
{
    return getauxval(AT_ENTRY);
}

static void program_path(char *path, size_t capacity)
{
    /* A program that was started as `ld.so PROGRAM` has no interpreter but that. */
    const ssize_t length =
        getauxval(AT_BASE) != 0 ? readlink("/proc/self/exe", path, capacity - 1) : 0;
    struct text text = {path, capacity, length > 0 ? (size_t)length : 0};
    const char *started_as = (const char *)getauxval(AT_EXECFN);
    path[text.length] = '\0';
    if (text.length == 0 && started_as != NULL) {
        pk_text_add(&text, started_as);
    }
}

void loader_path(const struct image *image, char *path, size_t capacity)
{
    KEEP_ERRNO;
    struct text text = {path, capacity, 0};
    if (image->name[0] == '\0') {
        program_path(path, capacity);
        return;
    }
    process_add_directory(&text, strchr(image->name, '/') != NULL ? image->name : "/");
    pk_text_add(&text, image->name);
}

static size_t build_id_among(uintptr_t notes, const ElfW(Phdr) * segment, uint8_t *id)
{
    const size_t spare = segment->p_align == 8 ? 7 : 3;
    for (size_t at = 0; at + sizeof(ElfW(Nhdr)) <= segment->p_filesz;) {
        const ElfW(Nhdr) *note = (const ElfW(Nhdr) *)(notes + at);
        const size_t content = (at + sizeof *note + note->n_namesz + spare) & ~spare;
        at = (content + note->n_descsz + spare) & ~spare;
        if (at <= segment->p_filesz && note->n_type == NT_GNU_BUILD_ID && note->n_namesz == 4 &&
            memcmp(note + 1, "GNU", 4) == 0 && note->n_descsz <= BUILD_ID_MAX) {
            memcpy(id, (const void *)(notes + content), note->n_descsz);
            return note->n_descsz;
        }
    }
    return 0;
}

static bool is_mapped(uintptr_t start, size_t size)
{
    return size >= 8 && system_is_readable(start) && system_is_readable(start + size - 8);
}

/* Where a program's segments lie apart, the loader gives only the one that was asked about. */
static size_t find_segments(const struct image *image, const ElfW(Phdr) * *segments)
{
    if (image->name[0] == '\0') {
        *segments = (const ElfW(Phdr) *)getauxval(AT_PHDR);
        return getauxval(AT_PHNUM);
    }
    const ElfW(Ehdr) *header = (const ElfW(Ehdr) *)image->start;
    if (!is_mapped(image->start, sizeof *header) || memcmp(header, ELFMAG, SELFMAG) != 0) {
        return 0;
    }
    *segments = (const ElfW(Phdr) *)(image->start + header->e_phoff);
    return is_mapped((uintptr_t)*segments, header->e_phnum * sizeof **segments) ? header->e_phnum
                                                                                : 0;
}

size_t loader_build_id(const struct image *image, uint8_t id[BUILD_ID_MAX])
{
    const ElfW(Phdr) *segments = NULL;
    const size_t count = find_segments(image, &segments);
    size_t size = 0;
    for (size_t i = 0; i < count && size == 0; i++) {
        const uintptr_t start = image->bias + segments[i].p_vaddr;
        if (segments[i].p_type == PT_NOTE && is_mapped(start, segments[i].p_filesz)) {
            size = build_id_among(start, &segments[i], id);
        }
    }
    return size;
}

void loader_visit_segments(const struct image *image, segment_visitor *visit, void *context)
{
    const ElfW(Phdr) *segments = NULL;
    const size_t count = find_segments(image, &segments);
    for (size_t i = 0; i < count; i++) {
        if (segments[i].p_type == PT_LOAD) {
            visit((struct segment){image->bias + segments[i].p_vaddr, segments[i].p_memsz,
                                   (segments[i].p_flags & PF_W) != 0,
                                   (~segments[i].p_flags & (PF_X | PF_R)) == 0},
                  context);
        }
    }
}

/* dl_iterate_phdr takes a lock, which a forked child may find held for good. This reads the list
 * that is there for debuggers instead, and believes an entry only as far as loader_find does. */
void loader_visit_images(image_visitor *visit, void *context)
{
#ifdef __GLIBC__
    const struct link_map *map = _r_debug.r_map;
#else
    const struct link_map *map = dlopen(NULL, RTLD_LAZY); /* which musl returns at once */
#endif
    for (size_t count = 0; count < IMAGES_MAX && is_mapped((uintptr_t)map, sizeof *map); count++) {
        struct image image;
        if (loader_find((uintptr_t)map->l_ld, &image)) {
            visit(&image, context);
        }
        map = map->l_next;
    }
}

bool loader_find_own(struct image *image)
{
    return loader_find((uintptr_t)loader_find_own, image);
}

bool loader_is_own_code(uintptr_t address)
{
    struct image own;
    struct image image;
    return loader_find_own(&own) && loader_find(address, &image) && image.bias == own.bias;
}

static any_function *as_function(void *address)
{
    any_function *function = NULL;
    memcpy(&function, &address, sizeof function);
    return function;
}

any_function *loader_find_function(const char *symbol)
{
    KEEP_ERRNO;
    return as_function(dlsym(RTLD_DEFAULT, symbol));
}

/* A runtime that only a plugin loaded is not in the global scope, and has to be asked by name. */
any_function *loader_find_cxx_function(const char *symbol)
{
    static const char *const runtimes[] = {"libstdc++.so.6", "libc++.so.1"};
    KEEP_ERRNO;
    void *address = dlsym(RTLD_NEXT, symbol);
    for (size_t i = 0; address == NULL && i < COUNT_OF(runtimes); i++) {
        void *runtime = dlopen(runtimes[i], RTLD_LAZY | RTLD_NOLOAD); /* and stays loaded */
        address = runtime != NULL ? dlsym(runtime, symbol) : NULL;
    }
    return as_function(address);
}
