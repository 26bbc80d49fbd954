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

/* The one address in loaded code that has these low bits and follows a call, or 0. Takes the
 * loader's lock. */
uintptr_t loader_find_return_address(uintptr_t low_bits, uintptr_t mask);

/* A function of the C++ runtime, by its mangled name, or NULL. May allocate. */
void (*loader_find_cxx_function(const char *symbol))(void);

/* An address in the program itself. */
uintptr_t loader_entry_point(void);
