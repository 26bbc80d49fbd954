/* Gives each bare frame its module, after which it reads as one from the preloaded library. */
#include "cli/run/device_log.h"

#include "cli/run/scan.h"
#include "cli/terminal.h"

#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <unistd.h>

bool device_program_is_usable(const char *path)
{
    char start[SELFMAG] = "";
    const int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (descriptor < 0) {
        return complain("cannot read '%s': %s", path, strerror(errno));
    }
    const bool is_elf = read(descriptor, start, SELFMAG) > 0 && memcmp(start, ELFMAG, SELFMAG) == 0;
    close(descriptor);
    return is_elf || complain("'%s' is not an ELF file", path);
}

/* Where the address ends, or NULL if the line is no bare frame. */
static const char *parse_bare_frame(const char *text, uint64_t *address)
{
    const char *next = strrchr(text, '#');
    if (next == NULL || !take(&next, "#") || !take_any(&next, DECIMAL) || !take(&next, " 0x") ||
        !take_number(&next, 16, address)) {
        return NULL;
    }
    return next[strspn(next, " \t")] == '\0' ? next : NULL;
}

void device_log_line(struct digest *digest, const char *program, const char *text)
{
    uint64_t address = 0;
    const char *end = parse_bare_frame(text, &address);
    char *frame = NULL;
    size_t size = 0;
    FILE *out = end != NULL ? open_memstream(&frame, &size) : NULL;
    if (out == NULL) {
        digest_line(digest, text);
        return;
    }
    fprintf(out, "%.*s  (", (int)(end - text), text);
    for (const unsigned char *at = (const unsigned char *)program; *at != '\0'; at++) {
        fprintf(out, *at >= ' ' && *at <= '~' && *at != '\\' ? "%c" : "\\x%02x", *at);
    }
    fprintf(out, "+0x%" PRIx64 ")", address);
    if (fclose(out) == 0) {
        (void)digest_report(digest, frame);
    }
    free(frame);
}
