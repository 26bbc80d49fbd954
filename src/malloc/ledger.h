/* The records of paged blocks, which are kept outside them. The caller holds the lock of paged.h.
 */
#ifndef PICKET_MALLOC_LEDGER_H
#define PICKET_MALLOC_LEDGER_H

#include "debug/report.h"
#include "malloc/range.h"

struct record {
    uint8_t *payload; /* NULL unless it is filed */
    size_t size;
    struct range range;
    picket_owner site;
    struct origin allocated, freed;
    bool is_freed;
    bool is_guarded;     /* it lies against a guard, so it cannot be resized */
    struct record *next; /* in its bucket, or among the unused */
    struct record *link; /* for the lists of paged.c */
};

/* A zeroed record, or NULL. */
struct record *ledger_new(void);
void ledger_delete(struct record *record);

/* Only a filed record can be found. */
void ledger_file(struct record *record);
void ledger_unfile(struct record *record);
struct record *ledger_find(const void *payload);

/* All filed records, in no order: begin with NULL. */
struct record *ledger_next(const struct record *record);

/* The record whose range or guards cover `address`. Linear in the records. */
struct record *ledger_find_covering(const void *address);

#endif
