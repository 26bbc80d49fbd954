#include "platform/loader.h"

#include "core/text.h"

#include <dlfcn.h>
#include <errno.h>
#include <link.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/syscall.h>
#include <unistd.h>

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

struct search {
    uintptr_t address;
    struct image *image;
};

static int consider(struct dl_phdr_info *object, size_t size, void *context)
{
    (void)size;
    const struct search *search = context;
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
    struct search search = {address, image};
    return dl_iterate_phdr(consider, &search) != 0;
}

#endif

bool loader_is(const struct image *image)
{
#ifdef __GLIBC__
    return image->bias == _r_debug.r_ldbase;
#else
    (void)image;
    return false; /* musl never unloads a library */
#endif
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

static void library_path(const char *name, char *path, size_t capacity)
{
    struct text text = {path, capacity, 0};
    const bool relative = name[0] != '/' && strchr(name, '/') != NULL;
    if (relative && syscall(SYS_getcwd, path, capacity) > 0) {
        text.length = strlen(path);
        pk_text_char(&text, '/');
    }
    pk_text_add(&text, name);
}

void loader_path(const struct image *image, char *path, size_t capacity)
{
    const int saved = errno;
    if (image->name[0] == '\0') {
        program_path(path, capacity);
    } else {
        library_path(image->name, path, capacity);
    }
    errno = saved;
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
    return size >= 8 && memory_is_readable(start) && memory_is_readable(start + size - 8);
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

/* The kernel reads the new signal mask before it sees that the request makes no sense. Unlike
 * mincore this respects protections and guard regions, and every sandbox allows it. */
bool memory_is_readable(uintptr_t address)
{
    const int saved = errno;
    const bool readable =
        address != 0 && syscall(SYS_rt_sigprocmask, -1, address, NULL, 8) != 0 && errno == EINVAL;
    errno = saved;
    return readable;
}
