/* Finding modules, their paths and build ids, call sites and symbols. */
#include "platform/linux/loader.h"

#include "platform/linux/keep_errno.h"
#include "platform/linux/process.h"
#include "platform/linux/system.h"

#include <dlfcn.h>
#include <link.h>
#include <string.h>
#include <sys/auxv.h>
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
    return false; /* musl never unloads a library */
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

/* The longest call instruction that is looked for. */
#define CALL_LENGTH_MAX 7

static bool follows_a_call(const uint8_t *address)
{
#if defined(__x86_64__) || defined(__i386__)
    bool found = address[-5] == 0xE8;
    for (int length = 2; length <= CALL_LENGTH_MAX; length++) {
        found |= address[-length] == 0xFF && (address[1 - length] & 0x38) == 0x10;
    }
    return found;
#elif defined(__aarch64__)
    uint32_t instruction = 0;
    memcpy(&instruction, address - sizeof instruction, sizeof instruction);
    return instruction >> 26 == 0x25 || (instruction & 0xFEFFF000) == 0xD63F0000;
#else
    (void)address;
    return true;
#endif
}

struct call_search {
    uintptr_t low_bits, mask;
    uintptr_t found;
    unsigned matches;
};

static int search_image(struct dl_phdr_info *image, size_t size, void *context)
{
    struct call_search *search = context;
    (void)size;
    for (size_t i = 0; i < image->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &image->dlpi_phdr[i];
        if (segment->p_type != PT_LOAD || (~segment->p_flags & (PF_X | PF_R)) != 0) {
            continue;
        }
        const uintptr_t start = image->dlpi_addr + segment->p_vaddr;
        for (uintptr_t offset = (search->low_bits - start) & search->mask;
             offset <= segment->p_memsz; offset += search->mask + 1) {
            if (offset >= CALL_LENGTH_MAX && follows_a_call((const uint8_t *)(start + offset))) {
                search->found = start + offset;
                search->matches++;
            }
        }
    }
    return 0;
}

uintptr_t loader_find_return_address(uintptr_t low_bits, uintptr_t mask)
{
    struct call_search search = {low_bits, mask, 0, 0};
    (void)dl_iterate_phdr(search_image, &search);
    return search.matches == 1 ? search.found : 0;
}

/* A runtime that only a plugin loaded is not in the global scope, and has to be asked by name. */
void (*loader_find_cxx_function(const char *symbol))(void)
{
    static const char *const runtimes[] = {"libstdc++.so.6", "libc++.so.1"};
    KEEP_ERRNO;
    void *address = dlsym(RTLD_NEXT, symbol);
    for (size_t i = 0; address == NULL && i < sizeof runtimes / sizeof *runtimes; i++) {
        void *runtime = dlopen(runtimes[i], RTLD_LAZY | RTLD_NOLOAD); /* and stays loaded */
        address = runtime != NULL ? dlsym(runtime, symbol) : NULL;
    }
    void (*function)(void) = NULL;
    memcpy(&function, &address, sizeof function);
    return function;
}
