/* SQLite on a Picket heap. Link libpicket-sqlite.a (picket::sqlite), and before SQLite starts:
 *
 *     sqlite3_mem_methods methods = picket_sqlite_methods(heap);
 *     sqlite3_config(SQLITE_CONFIG_MALLOC, &methods); */
#ifndef PICKET_SQLITE_H
#define PICKET_SQLITE_H

#include <picket/picket.h>

#include <sqlite3.h>

#ifdef __cplusplus
extern "C" {
#endif

/* SQLite has one allocator for the whole process, and uses `heap` from sqlite3_initialize to
 * sqlite3_shutdown. If several threads call SQLite, the heap needs lock hooks: SQLite asks for
 * sizes outside its own mutex. Requests are rounded up to 8 bytes, as SQLite expects. */
sqlite3_mem_methods picket_sqlite_methods(picket_heap *heap);

#ifdef __cplusplus
}
#endif

#endif
