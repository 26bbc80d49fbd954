/* Runs the SQL on standard input, with all of SQLite's memory on a Picket heap. */
#include "farewell.h"

#include <picket/sqlite.h>

static int print_row(void *context, int columns, char **values, char **names)
{
    (void)context;
    (void)names;
    for (int i = 0; i < columns; i++) {
        printf("%s%c", values[i] != NULL ? values[i] : "", i + 1 < columns ? '|' : '\n');
    }
    return 0;
}

static char *read_input(sqlite3 *database)
{
    sqlite3_str *text = sqlite3_str_new(database);
    char chunk[4096];
    for (size_t length = 0; (length = fread(chunk, 1, sizeof chunk, stdin)) != 0;) {
        sqlite3_str_append(text, chunk, (int)length);
    }
    return sqlite3_str_finish(text);
}

int main(void)
{
    static unsigned char memory[32 << 20];
    picket_heap *heap = NULL;
    if (picket_heap_init(&heap, memory, sizeof memory, NULL) != PICKET_OK) {
        return 1;
    }

    sqlite3_mem_methods methods = picket_sqlite_methods(heap);
    sqlite3 *database = NULL;
    if (sqlite3_config(SQLITE_CONFIG_MALLOC, &methods) != SQLITE_OK ||
        sqlite3_open(":memory:", &database) != SQLITE_OK) {
        return 1;
    }
    char *sql = read_input(database);
    const bool failed = sqlite3_exec(database, sql, print_row, NULL, NULL) != SQLITE_OK;
    if (failed) {
        fprintf(stderr, "%s\n", sqlite3_errmsg(database));
    }
    sqlite3_free(sql);
    sqlite3_close(database);
    sqlite3_shutdown();
    return is_sound_and_empty(heap) && !failed ? 0 : 1;
}
