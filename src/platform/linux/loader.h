/* What the dynamic loader knows. Nothing here changes errno, or allocates unless it says so. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BUILD_ID_MAX 64

/* A program or shared library, as it is mapped. */
struct image {
    uintptr_t start;
    uintptr_t bias;              /* an address, less this, is an address in the file */
    const uint8_t *unwind_index; /* its .eh_frame_hdr, or NULL */
    const char *name;            /* the loader's own string; empty for the program */
};

/* Takes no lock with glibc 2.35 and later. */
bool loader_find(uintptr_t address, struct image *image);

/* Whether `image` is the dynamic loader, and one that may unload others. */
bool loader_is(const struct image *image);

/* Writes a path to the image's file that holds in any working directory, cut to `capacity`. */
void loader_path(const struct image *image, char *path, size_t capacity);

/* Copies the linker's fingerprint of the image's file, and returns its size, or 0 if it has none.
 */
size_t loader_build_id(const struct image *image, uint8_t id[BUILD_ID_MAX]);

struct segment {
    uintptr_t start;
    size_t size;
    bool is_writable, is_code;
};

typedef void segment_visitor(struct segment segment, void *context);
typedef void image_visitor(const struct image *image, void *context);

void loader_visit_segments(const struct image *image, segment_visitor *visit, void *context);

/* Takes locks only as loader_find does. It may miss some while another thread unloads one. */
void loader_visit_images(image_visitor *visit, void *context);

/* About the library or program that this code is part of. */
bool loader_find_own(struct image *image);
bool loader_is_own_code(uintptr_t address);

typedef void any_function(void);

/* The definition that the process uses, or NULL. The second is for the C++ runtime's own, by its
 * mangled name. Both take the loader's lock, and may allocate. */
any_function *loader_find_function(const char *symbol);
any_function *loader_find_cxx_function(const char *symbol);

/* An address in the program itself. */
uintptr_t loader_entry_point(void);
