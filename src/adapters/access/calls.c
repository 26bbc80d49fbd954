/* memcpy and its kin, for the linker's --wrap. Each is judged by the bytes that the standard says
 * it touches, so a search ends at what it finds, and a comparison at the first difference. The
 * library's own function is not instrumented, and may read whole words as it likes. */
#include "adapters/access/check.h"

#include <stdint.h>
#include <string.h>

#define READS(address, size)  pk_access_check(address, size, false, CALLER)
#define WRITES(address, size) pk_access_check(address, size, true, CALLER)

/* Declares the wrapper of a function, and sends each call of it from this translation unit, the
 * core's and the compiler's included, to the real one. CMakeLists.txt reads these lines. */
#define WRAP(name)                                                                                 \
    __typeof__(name) __wrap_##name;                                                                \
    __asm__(".set " #name ", __real_" #name)

/* Not in ISO C, so a strict <string.h> leaves them out. gcc makes calls of stpcpy by itself. */
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wredundant-decls"
/* NOLINTBEGIN(readability-redundant-declaration) */
size_t strnlen(const char *text, size_t limit);
char *stpcpy(char *restrict to, const char *restrict from);
/* NOLINTEND(readability-redundant-declaration) */
#pragma GCC diagnostic pop

WRAP(memcpy);
WRAP(memmove);
WRAP(memset);
WRAP(memcmp);
WRAP(memchr);
WRAP(strlen);
WRAP(strnlen);
WRAP(strcpy);
WRAP(stpcpy);
WRAP(strncpy);
WRAP(strcat);
WRAP(strncat);
WRAP(strcmp);
WRAP(strncmp);
WRAP(strchr);
WRAP(strrchr);

/* How many bytes a scan reads that passes over `length` of them, and may read up to `limit`. */
static size_t bytes_scanned(size_t length, size_t limit)
{
    return length < limit ? length + 1 : limit;
}

static size_t bytes_before(const void *found, const void *start)
{
    return (uintptr_t)found - (uintptr_t)start;
}

static size_t bytes_compared(const char *first, const char *second, size_t limit, bool is_text)
{
    size_t same = 0;
    while (same < limit && first[same] == second[same] && !(is_text && first[same] == '\0')) {
        same++;
    }
    return bytes_scanned(same, limit);
}

void *__wrap_memcpy(void *restrict to, const void *restrict from, size_t size)
{
    READS(from, size);
    WRITES(to, size);
    return memcpy(to, from, size);
}

void *__wrap_memmove(void *to, const void *from, size_t size)
{
    READS(from, size);
    WRITES(to, size);
    return memmove(to, from, size);
}

void *__wrap_memset(void *to, int byte, size_t size)
{
    WRITES(to, size);
    return memset(to, byte, size);
}

int __wrap_memcmp(const void *first, const void *second, size_t limit)
{
    const size_t size = bytes_compared(first, second, limit, false);
    READS(first, size);
    READS(second, size);
    return memcmp(first, second, size);
}

void *__wrap_memchr(const void *start, int byte, size_t limit)
{
    void *found = memchr(start, byte, limit);
    READS(start, found != NULL ? bytes_before(found, start) + 1 : limit);
    return found;
}

size_t __wrap_strlen(const char *text)
{
    const size_t length = strlen(text);
    READS(text, length + 1);
    return length;
}

size_t __wrap_strnlen(const char *text, size_t limit)
{
    const size_t length = strnlen(text, limit);
    READS(text, bytes_scanned(length, limit));
    return length;
}

/* Returns where the terminator went. */
static char *copy_text(char *to, const char *from, const void *caller)
{
    const size_t length = strlen(from);
    pk_access_check(from, length + 1, false, caller);
    pk_access_check(to, length + 1, true, caller);
    return (char *)memcpy(to, from, length + 1) + length;
}

char *__wrap_strcpy(char *restrict to, const char *restrict from)
{
    (void)copy_text(to, from, CALLER);
    return to;
}

char *__wrap_stpcpy(char *restrict to, const char *restrict from)
{
    return copy_text(to, from, CALLER);
}

char *__wrap_strncpy(char *restrict to, const char *restrict from, size_t size)
{
    READS(from, bytes_scanned(strnlen(from, size), size));
    WRITES(to, size);
    return strncpy(to, from, size);
}

char *__wrap_strcat(char *restrict to, const char *restrict from)
{
    const size_t kept = strlen(to);
    READS(to, kept + 1);
    (void)copy_text(to + kept, from, CALLER);
    return to;
}

char *__wrap_strncat(char *restrict to, const char *restrict from, size_t limit)
{
    const size_t kept = strlen(to);
    const size_t added = strnlen(from, limit);
    READS(to, kept + 1);
    READS(from, bytes_scanned(added, limit));
    WRITES(to + kept, added + 1);
    return strncat(to, from, limit);
}

int __wrap_strcmp(const char *first, const char *second)
{
    const size_t size = bytes_compared(first, second, SIZE_MAX, true);
    READS(first, size);
    READS(second, size);
    return strcmp(first, second);
}

int __wrap_strncmp(const char *first, const char *second, size_t limit)
{
    const size_t size = bytes_compared(first, second, limit, true);
    READS(first, size);
    READS(second, size);
    return strncmp(first, second, limit);
}

char *__wrap_strchr(const char *text, int character)
{
    char *found = strchr(text, character);
    READS(text, (found != NULL ? bytes_before(found, text) : strlen(text)) + 1);
    return found;
}

char *__wrap_strrchr(const char *text, int character)
{
    READS(text, strlen(text) + 1);
    return strrchr(text, character);
}
