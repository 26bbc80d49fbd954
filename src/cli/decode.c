/* Detecting a file's encoding, and converting it with iconv. */
#include "cli/decode.h"

#include "cli/memory.h"
#include "core/count.h"

#include <errno.h>
#include <iconv.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define RAW_CAPACITY  ((size_t)64 * 1024)
#define SIGNATURE_MAX 4

struct decoder {
    int descriptor;
    bool identified, converting, exhausted, after_cr;
    const char *problem;
    iconv_t converter;
    uint64_t bytes_read;
    char *next;     /* in raw */
    size_t waiting; /* bytes from there on */
    char raw[RAW_CAPACITY];
};

/* How a wide file starts: with a byte-order mark, or with an ASCII character, shown as '?'. */
static const struct {
    const char *encoding;
    const char *signature;
    size_t length;
} signatures[] = {
    {"UTF-32LE", "\xFF\xFE\0\0", 4}, {"UTF-32BE", "\0\0\xFE\xFF", 4}, {"UTF-16LE", "\xFF\xFE", 2},
    {"UTF-16BE", "\xFE\xFF", 2},     {"UTF-16LE", "?\0?\0", 4},       {"UTF-16BE", "\0?\0?", 4},
};

struct decoder *decoder_new(int descriptor)
{
    struct decoder *decoder = resize_array(NULL, 1, sizeof *decoder);
    memset(decoder, 0, offsetof(struct decoder, raw));
    decoder->descriptor = descriptor;
    decoder->next = decoder->raw;
    return decoder;
}

void decoder_free(struct decoder *decoder)
{
    if (decoder->converting) {
        iconv_close(decoder->converter);
    }
    free(decoder);
}

uint64_t decoder_bytes_read(const struct decoder *decoder)
{
    return decoder->bytes_read;
}

/* Adds to the few bytes that wait. False at the end of the file or on an error. */
static bool read_more(struct decoder *decoder)
{
    decoder->next = memmove(decoder->raw, decoder->next, decoder->waiting);
    while (!decoder->exhausted) {
        const ssize_t count = read(decoder->descriptor, decoder->raw + decoder->waiting,
                                   RAW_CAPACITY - decoder->waiting);
        if (count > 0) {
            decoder->waiting += (size_t)count;
            decoder->bytes_read += (uint64_t)count;
            return true;
        }
        if (count == 0 || errno != EINTR) {
            decoder->problem = count == 0 ? NULL : strerror(errno);
            decoder->exhausted = true;
        }
    }
    return false;
}

static bool starts_like(const struct decoder *decoder, const char *signature, size_t length)
{
    for (size_t i = 0; i < length && i < decoder->waiting; i++) {
        const unsigned char byte = (unsigned char)decoder->raw[i];
        if (signature[i] == '?' ? byte == 0 || byte >= 0x80 : byte != (unsigned char)signature[i]) {
            return false;
        }
    }
    return length <= decoder->waiting;
}

static void identify_encoding(struct decoder *decoder)
{
    while (decoder->waiting < SIGNATURE_MAX &&
           memchr(decoder->raw, '\n', decoder->waiting) == NULL && read_more(decoder)) {
    }
    decoder->identified = true;
    for (size_t i = 0; i < COUNT_OF(signatures); i++) {
        if (starts_like(decoder, signatures[i].signature, signatures[i].length)) {
            decoder->converter = iconv_open("UTF-8", signatures[i].encoding);
            decoder->converting = (intptr_t)decoder->converter != -1;
            if (!decoder->converting) {
                decoder->problem = "this system cannot convert the file; save it as UTF-8";
            }
            return;
        }
    }
}

/* Part of a character stays waiting for its rest; at the end of the file it is dropped. */
static size_t convert(struct decoder *decoder, char *text, size_t room)
{
    if (!decoder->converting) {
        const size_t length = decoder->waiting < room ? decoder->waiting : room;
        memcpy(text, decoder->next, length);
        decoder->next += length;
        decoder->waiting -= length;
        return length;
    }
    size_t left = room;
    if (iconv(decoder->converter, &decoder->next, &decoder->waiting, &text, &left) == (size_t)-1 &&
        errno == EILSEQ) {
        decoder->problem = "the file starts as UTF-16 or UTF-32, but this is not valid in it";
    }
    return room - left;
}

/* CRLF and a lone CR both become LF. Returns the new length. */
static size_t unify_line_ends(struct decoder *decoder, char *text, size_t length)
{
    if (!decoder->after_cr && memchr(text, '\r', length) == NULL) {
        return length;
    }
    size_t kept = 0;
    for (size_t i = 0; i < length; i++) {
        const char character = text[i];
        if (character == '\r') {
            text[kept++] = '\n';
        } else if (character != '\n' || !decoder->after_cr) {
            text[kept++] = character;
        }
        decoder->after_cr = character == '\r';
    }
    return kept;
}

size_t decoder_read(struct decoder *decoder, char *text, size_t room, const char **problem)
{
    if (!decoder->identified) {
        identify_encoding(decoder);
    }
    size_t length = 0;
    while (length == 0 && decoder->problem == NULL) {
        const size_t converted = convert(decoder, text, room);
        length = unify_line_ends(decoder, text, converted);
        if (converted == 0 && decoder->problem == NULL && !read_more(decoder)) {
            break;
        }
    }
    *problem = decoder->problem;
    return length;
}
