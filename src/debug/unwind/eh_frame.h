/* Finding a function's entry in the unwind tables that every x86-64 and AArch64 module carries. */
#pragma once

#include "debug/unwind/dwarf.h"

/* An FDE, with what its CIE adds. */
struct unwind_entry {
    uintptr_t start;
    uint64_t code_alignment;
    int64_t data_alignment;
    uint64_t return_column;
    uint8_t pointer_encoding;
    bool has_augmentation;
    bool is_signal_frame;
    struct reader initial_instructions, instructions;
};

/* `index` is the .eh_frame_hdr of the module that holds `address`. */
bool eh_frame_find(const uint8_t *index, uintptr_t address, struct unwind_entry *entry);
