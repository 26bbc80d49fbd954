/* Reading the numbers and pointers that unwind tables are made of. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* A pointer's encoding is a format in the low four bits, and what it is relative to above them. */
enum {
    DW_EH_PE_ABSPTR = 0x00,
    DW_EH_PE_ULEB128 = 0x01,
    DW_EH_PE_UDATA2 = 0x02,
    DW_EH_PE_UDATA4 = 0x03,
    DW_EH_PE_UDATA8 = 0x04,
    DW_EH_PE_SLEB128 = 0x09,
    DW_EH_PE_SDATA2 = 0x0A,
    DW_EH_PE_SDATA4 = 0x0B,
    DW_EH_PE_SDATA8 = 0x0C,
    ENCODING_FORMAT = 0x0F,
    DW_EH_PE_PCREL = 0x10,
    DW_EH_PE_DATAREL = 0x30,
    ENCODING_BASE = 0x70
};

/* Past the end, or after anything it does not understand, a reader is `failed` and gives zeros. */
struct reader {
    const uint8_t *at, *end;
    bool failed;
};

static inline bool reader_has_more(const struct reader *reader)
{
    return !reader->failed && reader->at < reader->end;
}

/* Moves past `size` bytes, and returns a reader of just those. */
static inline struct reader read_block(struct reader *reader, uint64_t size)
{
    const uint8_t *start = reader->at;
    if (size > (uint64_t)(reader->end - start)) {
        reader->failed = true;
    } else {
        reader->at += size;
    }
    return (struct reader){start, reader->at, reader->failed};
}

/* Up to 8 bytes, of a little-endian number. */
static inline uint64_t read_fixed(struct reader *reader, size_t size)
{
    uint64_t value = 0;
    const struct reader bytes = read_block(reader, size);
    if (!bytes.failed) {
        memcpy(&value, bytes.at, size);
    }
    return value;
}

static inline uint8_t read_byte(struct reader *reader)
{
    return (uint8_t)read_fixed(reader, 1);
}

static inline uint64_t read_leb128(struct reader *reader, bool is_signed)
{
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
        const uint8_t byte = read_byte(reader);
        value |= (uint64_t)(byte & 0x7F) << shift;
        if (byte < 0x80) {
            return is_signed && byte >= 0x40 ? value | UINT64_MAX << 6 << shift : value;
        }
    }
    reader->failed = true;
    return 0;
}

static inline uint64_t read_uleb128(struct reader *reader)
{
    return read_leb128(reader, false);
}

static inline int64_t read_sleb128(struct reader *reader)
{
    return (int64_t)read_leb128(reader, true);
}

static inline uint64_t read_number(struct reader *reader, uint8_t encoding)
{
    switch (encoding & ENCODING_FORMAT) {
    case DW_EH_PE_ABSPTR:
    case DW_EH_PE_UDATA8:
    case DW_EH_PE_SDATA8:
        return read_fixed(reader, 8);
    case DW_EH_PE_UDATA4:
        return read_fixed(reader, 4);
    case DW_EH_PE_SDATA4:
        return (uint64_t)(int32_t)read_fixed(reader, 4);
    case DW_EH_PE_UDATA2:
        return read_fixed(reader, 2);
    case DW_EH_PE_SDATA2:
        return (uint64_t)(int16_t)read_fixed(reader, 2);
    case DW_EH_PE_ULEB128:
        return read_uleb128(reader);
    case DW_EH_PE_SLEB128:
        return (uint64_t)read_sleb128(reader);
    default:
        reader->failed = true;
        return 0;
    }
}

static inline uintptr_t read_pointer(struct reader *reader, uint8_t encoding)
{
    const int base = encoding & ENCODING_BASE;
    const uintptr_t origin = base == DW_EH_PE_PCREL ? (uintptr_t)reader->at : 0;
    reader->failed |= base != 0 && base != DW_EH_PE_PCREL;
    return origin + (uintptr_t)read_number(reader, encoding);
}
