/* Searching .eh_frame_hdr, and parsing an FDE and its CIE. */
#include "debug/unwind/eh_frame.h"

#define INDEX_HEADER_MAX 24

/* Both are offsets from the index. Rows are sorted by function. */
struct index_row {
    int32_t function, entry;
};

static struct index_row row_at(const uint8_t *rows, size_t position)
{
    struct index_row row;
    memcpy(&row, rows + position * sizeof row, sizeof row);
    return row;
}

/* The entry of the last function that starts at or before `address`, or NULL. */
static const uint8_t *search_index(const uint8_t *index, uintptr_t address)
{
    struct reader header = {index, index + INDEX_HEADER_MAX, false};
    const uint8_t version = read_byte(&header);
    const uint8_t section_encoding = read_byte(&header);
    const uint8_t count_encoding = read_byte(&header);
    if (version != 1 || read_byte(&header) != (DW_EH_PE_DATAREL | DW_EH_PE_SDATA4)) {
        return NULL;
    }
    read_number(&header, section_encoding);
    size_t high = (size_t)read_number(&header, count_encoding);
    size_t low = 0;
    const intptr_t wanted = (intptr_t)(address - (uintptr_t)index);
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (row_at(header.at, middle).function <= wanted) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low == 0 ? NULL : index + row_at(header.at, low - 1).entry;
}

static struct reader open_entry(const uint8_t *entry)
{
    uint32_t length;
    memcpy(&length, entry, sizeof length);
    const uint8_t *body = entry + sizeof length;
    const bool is_64_bit = length == UINT32_MAX; /* which no linker writes */
    return (struct reader){body, is_64_bit ? body : body + length, is_64_bit};
}

static bool read_augmentation(const char *augmentation, struct reader data,
                              struct unwind_entry *entry)
{
    for (; *augmentation != '\0'; augmentation++) {
        switch (*augmentation) {
        case 'R':
            entry->pointer_encoding = read_byte(&data);
            break;
        case 'S':
            entry->is_signal_frame = true;
            break;
        case 'P': /* the personality routine */
            read_number(&data, read_byte(&data));
            break;
        case 'L': /* the encoding of exception tables */
            read_byte(&data);
            break;
        case 'B': /* return addresses are signed with the second key */
        case 'G': /* the stack is tagged */
            break;
        default:
            return false;
        }
    }
    return !data.failed;
}

static bool read_cie(struct reader cie, struct unwind_entry *entry)
{
    const uint64_t id = read_fixed(&cie, 4);
    const uint8_t version = read_byte(&cie);
    const char *augmentation = (const char *)cie.at;
    while (read_byte(&cie) != 0) {
    }
    if (cie.failed || id != 0 || (version != 1 && version != 3)) {
        return false;
    }
    entry->code_alignment = read_uleb128(&cie);
    entry->data_alignment = read_sleb128(&cie);
    entry->return_column = version == 1 ? read_byte(&cie) : read_uleb128(&cie);
    entry->has_augmentation = augmentation[0] == 'z';
    const bool understood =
        entry->has_augmentation
            ? read_augmentation(augmentation + 1, read_block(&cie, read_uleb128(&cie)), entry)
            : augmentation[0] == '\0';
    entry->initial_instructions = cie;
    return understood && !cie.failed;
}

bool eh_frame_find(const uint8_t *index, uintptr_t address, struct unwind_entry *entry)
{
    const uint8_t *found = search_index(index, address);
    if (found == NULL) {
        return false;
    }
    *entry = (struct unwind_entry){0};
    struct reader fde = open_entry(found);
    const uint8_t *origin = fde.at;
    const uint64_t distance = read_fixed(&fde, 4);
    if (distance == 0 || !read_cie(open_entry(origin - distance), entry)) {
        return false;
    }
    entry->start = read_pointer(&fde, entry->pointer_encoding);
    const uint64_t length = read_number(&fde, entry->pointer_encoding);
    if (entry->has_augmentation) {
        read_block(&fde, read_uleb128(&fde));
    }
    entry->instructions = fde;
    return !fde.failed && address - entry->start < length;
}
