/* Measuring strings within their blocks, and handing refusals to the allocator. */
#include "intercept/libc/check.h"

#include "platform/linux/keep_errno.h"

#include <link.h>
#include <string.h>

#define NAME_SIZE 32

uintptr_t check_exempt_start, check_exempt_size = UINTPTR_MAX;

static int exempt_if_allocator(struct dl_phdr_info *module, size_t size, void *unused)
{
    (void)size;
    (void)unused;
    for (size_t i = 0; i < module->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &module->dlpi_phdr[i];
        const uintptr_t start = module->dlpi_addr + segment->p_vaddr;
        if (segment->p_type == PT_LOAD &&
            (uintptr_t)picket_private_room - start < segment->p_memsz) {
            check_exempt_size = segment->p_memsz;
            check_exempt_start = start;
            return 1;
        }
    }
    return 0;
}

void check_start(void)
{
    (void)dl_iterate_phdr(exempt_if_allocator, NULL);
}

/* The source says memcpy where the program calls __memcpy_chk. */
static const char *name_in_source(const char *name, char plain[NAME_SIZE])
{
    const char *suffix = LIBC(strstr)(name, "_chk");
    if (suffix == NULL) {
        return name;
    }
    name += sizeof "__" - 1;
    *(char *)LIBC(mempcpy)(plain, name, (size_t)(suffix - name)) = '\0';
    return plain;
}

void check_refuse(struct call call, enum access_kind kind, const void *address, size_t count)
{
    KEEP_ERRNO;
    char name[NAME_SIZE];
    const struct checked_access access = {.function = name_in_source(call.name, name),
                                          .address = address,
                                          .size = product(count, call.width),
                                          .is_write = kind == WRITE || kind == WRITE_ON,
                                          .is_at_least = kind == READ_ON || kind == WRITE_ON};
    picket_private_refuse(&access, call.caller);
}

void check_refuse_overlap(struct call call, const void *to, const void *from, size_t count)
{
    KEEP_ERRNO;
    char name[NAME_SIZE];
    const struct checked_access source = {.function = name_in_source(call.name, name),
                                          .address = from,
                                          .size = product(count, call.width)};
    picket_private_overlap(&source, to, call.caller);
}

bool check_record(struct call call, const void *record, size_t size)
{
    check_range(call, READ, record, size);
    return check_is_on(call) && size >= sizeof(uint64_t) && record != NULL &&
           picket_private_is_readable(record) &&
           picket_private_is_readable((const char *)record + size - sizeof(uint64_t));
}

const void *check_find(struct call call, const void *start, wchar_t wanted, size_t count)
{
    return call.width == NARROW ? LIBC(memchr)(start, (int)wanted, count)
                                : LIBC(wmemchr)(start, wanted, count);
}

size_t check_length(struct call call, const void *string, size_t limit)
{
    if (limit == NO_LIMIT) {
        return call.width == NARROW ? LIBC(strlen)(string) : LIBC(wcslen)(string);
    }
    return call.width == NARROW ? LIBC(strnlen)(string, limit) : LIBC(wcsnlen)(string, limit);
}

void check_string(struct call call, const void *string, size_t limit)
{
    const size_t room = check_room(call, string);
    if (room < limit && check_length(call, string, room) == room) {
        check_refuse(call, READ_ON, string, room + 1);
    }
}

size_t check_and_measure(struct call call, const void *string, size_t limit)
{
    const size_t room = check_room(call, string);
    const size_t length = check_length(call, string, smaller(room, limit));
    if (length < room || room >= limit) {
        return length;
    }
    check_refuse(call, READ_ON, string, room + 1);
    return check_length(call, string, limit);
}
