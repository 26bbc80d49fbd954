/* SQLite's memory methods, on a Picket heap. */
#include <picket/sqlite.h>

#include <limits.h>

#define SIZE_STEP 8

/* SQLite passes its context only to the first and the last call. */
static picket_heap *sqlite_heap;

/* 0 refuses the request. */
static int round_size(int size)
{
    return size > 0 && size <= INT_MAX - SIZE_STEP ? (size + SIZE_STEP - 1) & -SIZE_STEP : 0;
}

/* SQLite rounds for itself only while it keeps statistics. */
static void *resize(void *block, int size)
{
    const int rounded = round_size(size);
    return rounded != 0 ? picket_realloc(sqlite_heap, block, (size_t)rounded) : NULL;
}

static void *allocate(int size)
{
    const int rounded = round_size(size);
    return rounded != 0 ? picket_malloc(sqlite_heap, (size_t)rounded) : NULL;
}

static void release(void *block)
{
    picket_free(sqlite_heap, block);
}

static int measure(void *block)
{
    return (int)picket_usable_size(sqlite_heap, block);
}

static int begin(void *heap)
{
    sqlite_heap = heap;
    return heap != NULL ? SQLITE_OK : SQLITE_MISUSE;
}

static void end(void *heap)
{
    (void)heap;
    sqlite_heap = NULL;
}

sqlite3_mem_methods picket_sqlite_methods(picket_heap *heap)
{
    return (sqlite3_mem_methods){
        .xMalloc = allocate,
        .xFree = release,
        .xRealloc = resize,
        .xSize = measure,
        .xRoundup = round_size,
        .xInit = begin,
        .xShutdown = end,
        .pAppData = heap,
    };
}
