/* Giving an ordinary file new content, all of it or none. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Where the symbolic links from `path` end, even if nothing is there; the caller's to free. A link
 * to an open file, such as /dev/fd/3, is not followed. */
char *follow_links(const char *path);

/* Whether a file could be made at `path`. Otherwise errno says why not. */
bool folder_takes_file(const char *path);

/* Puts a new file at `path`, with the old one's owner and permissions. Where no new file could
 * stand for the old, writes over that, once there is room. False with errno set. */
bool replace_file(const char *path, const char *content, size_t size);
