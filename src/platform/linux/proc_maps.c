/* Parsing /proc/self/maps and /proc/self/pagemap. */
#include "platform/linux/proc_maps.h"

#include "platform/linux/keep_errno.h"
#include "platform/linux/proc.h"
#include "platform/linux/system.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

/* Enough for a line's numbers and the start of its path. */
#define LINE_KEPT   128
#define BATCH_PAGES 512

#define PAGE_PRESENT (UINT64_C(1) << 63)
#define PAGE_SWAPPED (UINT64_C(1) << 62)
#define PAGE_OF_FILE (UINT64_C(1) << 61)

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

static const char *next_field(const char *text)
{
    text += strcspn(text, " ");
    return text + strspn(text, " ");
}

static bool is_device(const char *path)
{
    return starts_with(path, "/sys/") ||
           (starts_with(path, "/dev/") && !starts_with(path, "/dev/zero") &&
            !starts_with(path, "/dev/shm/"));
}

/* A line is "START-END rwxp OFFSET DEVICE INODE PATH". False for a mapping of no interest. */
static bool parse_mapping(const char *line, struct vma *mapping)
{
    char *dash = NULL;
    const char *access = next_field(line);
    const char *inode = next_field(next_field(next_field(access)));
    const char *path = next_field(inode);
    if (inode[0] == '\0' || access[0] != 'r' || is_device(path)) {
        return false;
    }
    mapping->area.start = strtoul(line, &dash, 16);
    mapping->area.end = strtoul(dash + 1, NULL, 16);
    mapping->is_writable = access[1] == 'w';
    mapping->is_shared = access[3] == 's';
    mapping->is_anonymous = inode[0] == '0';
    mapping->is_main_stack = strcmp(path, "[stack]") == 0;
    return mapping->is_writable || !mapping->is_shared;
}

static bool visit_lines(int maps, struct vma *mapping, vma_visitor *visit, void *context)
{
    char text[1024] = {0}; /* MemorySanitizer does not see what proc_read stores */
    char line[LINE_KEPT + 1];
    size_t length = 0;
    long size = 0;
    while ((size = proc_read(maps, text, sizeof text)) > 0) {
        for (long i = 0; i < size; i++) {
            if (text[i] == '\n') {
                line[length] = '\0';
                length = 0;
                if (parse_mapping(line, mapping)) {
                    visit(mapping, context);
                }
            } else if (length < LINE_KEPT) {
                line[length++] = text[i];
            }
        }
    }
    return size == 0 && mapping->area.end != 0;
}

bool proc_maps_visit(vma_visitor *visit, void *context)
{
    KEEP_ERRNO;
    const int maps = proc_open(AT_FDCWD, "/proc/self/maps");
    struct vma mapping = {.page_map = proc_open(AT_FDCWD, "/proc/self/pagemap")};
    const bool complete = maps >= 0 && visit_lines(maps, &mapping, visit, context);
    proc_close(mapping.page_map);
    proc_close(maps);
    return complete;
}

/* A private page that was written is in memory or in swap, and is no longer its file's. */
static bool ask_page_map(int page_map, uintptr_t first_page, size_t count, unsigned char *written)
{
    uint64_t entries[BATCH_PAGES] = {0};
    const size_t size = count * sizeof *entries;
    if (lseek(page_map, (off_t)(first_page * sizeof *entries), SEEK_SET) < 0 ||
        proc_read(page_map, entries, size) != (long)size) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        written[i] =
            (entries[i] & (PAGE_PRESENT | PAGE_SWAPPED)) != 0 && (entries[i] & PAGE_OF_FILE) == 0;
    }
    return true;
}

/* Sets the low bit of each page's byte. Of a shared file, only what is in memory counts: the rest
 * may be terabytes. */
static void find_written(const struct vma *mapping, uintptr_t first_page, size_t count,
                         unsigned char *written)
{
    const size_t page = system_page_size();
    const bool known = mapping->is_shared
                           ? mincore((void *)(first_page * page), count * page, written) == 0
                           : ask_page_map(mapping->page_map, first_page, count, written);
    if (!known) {
        memset(written, mapping->is_writable || mapping->is_anonymous, count);
    }
}

static void visit_page(uintptr_t start, struct area within, area_visitor *visit, void *context)
{
    const uintptr_t end = start + system_page_size();
    if (system_is_readable(start)) {
        visit((struct area){start > within.start ? start : within.start,
                            end < within.end ? end : within.end},
              context);
    }
}

void proc_maps_visit_written(const struct vma *mapping, struct area part, area_visitor *visit,
                             void *context)
{
    KEEP_ERRNO;
    const size_t page = system_page_size();
    const uintptr_t end_page = (part.end + page - 1) / page;
    for (uintptr_t first = part.start / page; first < end_page; first += BATCH_PAGES) {
        unsigned char written[BATCH_PAGES];
        const size_t count = end_page - first < BATCH_PAGES ? end_page - first : BATCH_PAGES;
        find_written(mapping, first, count, written);
        for (size_t i = 0; i < count; i++) {
            if ((written[i] & 1) != 0) {
                visit_page((first + i) * page, part, visit, context);
            }
        }
    }
}

void proc_maps_visit_readable(struct area area, area_visitor *visit, void *context)
{
    const size_t page = system_page_size();
    for (uintptr_t start = area.start - area.start % page; start < area.end; start += page) {
        visit_page(start, area, visit, context);
    }
}
