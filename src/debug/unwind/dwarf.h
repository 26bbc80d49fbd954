/* Reading the numbers and pointers that unwind tables are made of. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* A pointer's encoding is a format in the low four bits, and what it is relative to above them. */
enum {
    POINTER_WORD = 0x00,
    POINTER_ULEB = 0x01,
    POINTER_U16 = 0x02,
    POINTER_U32 = 0x03,
    POINTER_U64 = 0x04,
    POINTER_SLEB = 0x09,
    POINTER_S16 = 0x0A,
    POINTER_S32 = 0x0B,
    POINTER_S64 = 0x0C,
    POINTER_FORMAT = 0x0F,
    POINTER_FROM_HERE = 0x10,
    POINTER_FROM_INDEX = 0x30,
    POINTER_BASE = 0x70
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

static inline uint64_t read_leb(struct reader *reader, bool is_signed)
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

static inline uint64_t read_unsigned(struct reader *reader)
{
    return read_leb(reader, false);
}

static inline int64_t read_signed(struct reader *reader)
{
    return (int64_t)read_leb(reader, true);
}

static inline uint64_t read_number(struct reader *reader, uint8_t encoding)
{
    switch (encoding & POINTER_FORMAT) {
    case POINTER_WORD:
    case POINTER_U64:
    case POINTER_S64:
        return read_fixed(reader, 8);
    case POINTER_U32:
        return read_fixed(reader, 4);
    case POINTER_S32:
        return (uint64_t)(int32_t)read_fixed(reader, 4);
    case POINTER_U16:
        return read_fixed(reader, 2);
    case POINTER_S16:
        return (uint64_t)(int16_t)read_fixed(reader, 2);
    case POINTER_ULEB:
        return read_unsigned(reader);
    case POINTER_SLEB:
        return (uint64_t)read_signed(reader);
    default:
        reader->failed = true;
        return 0;
    }
}

static inline uintptr_t read_pointer(struct reader *reader, uint8_t encoding)
{
    const int base = encoding & POINTER_BASE;
    const uintptr_t origin = base == POINTER_FROM_HERE ? (uintptr_t)reader->at : 0;
    reader->failed |= base != 0 && base != POINTER_FROM_HERE;
    return origin + (uintptr_t)read_number(reader, encoding);
}
