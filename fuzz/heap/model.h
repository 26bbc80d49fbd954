/* The shadow model: a heap as a plain list of pieces in address order, searched from the start.
 * It shares no code with the core, knows no header, bitmap or tree, and touches no heap memory.
 *
 *   model_layout.c  the list: finding, splitting, merging
 *   model_calls.c   what each call does
 *   model_faults.c  which call meets damage, what it reports, and what becomes of the block
 *   model_views.c   what a walk and the statistics show
 *   model_access.c  which block an address is in, and which accesses are faults */
#ifndef PICKET_FUZZ_MODEL_H
#define PICKET_FUZZ_MODEL_H

#include "call.h"
#include "input.h"

/* An operation adds at most a spoiled range, an alignment gap and a block. */
#define MAX_PIECES (3 * INPUT_MAX_OPS + MAX_REGIONS + 1)

enum piece_state {
    PIECE_HOLE,
    PIECE_LIVE,
    PIECE_QUARANTINED,
    PIECE_CONDEMNED, /* reported as damaged, and still its owner's to free */
    PIECE_RETIRED
};

/* Every region ends with a hole, which may be empty. No other piece is. */
struct piece {
    uintptr_t address; /* of the payload */
    size_t extent;
    size_t size;
    enum piece_state state;
    picket_owner owner, freed_by;
    unsigned ticket; /* its turn to leave the quarantine, or 0 */
};

struct model {
    struct setup setup;
    struct region regions[MAX_REGIONS];
    uintptr_t never_used[MAX_REGIONS]; /* from here on, in each region */
    size_t region_count;
    size_t piece_count;
    picket_counters counters; /* but for `available` */
    uintptr_t rover;
    unsigned tickets;

    /* The one damaged byte that no call has met yet, or 0. */
    uintptr_t wound;

    /* The call in progress. */
    struct call call;
    struct outcome outcome;
    struct region spare;
};

extern struct model model;
extern struct piece pieces[MAX_PIECES];

void model_begin(const struct setup *setup);
void model_add_region(struct region region);

/* `spare` is the region that the out-of-memory hook adds if it is asked, or none. */
const struct outcome *model_perform(const struct call *call, struct region spare);

/* The region whose blocks cover `address`, or NULL. */
const struct region *region_at(uintptr_t address);

/* The piece whose payload starts last, at or before `address`. A pointer to a piece lasts until
 * the list next changes. */
struct piece *piece_at(uintptr_t address);

/* The piece that ends where this one starts, or NULL. */
struct piece *piece_before(struct piece *piece);

/* The high-water mark of the region that has this piece. */
uintptr_t *high_water_of(const struct piece *piece);

/* Cuts a piece down to `extent`, and makes the rest a hole. */
void piece_split(struct piece *piece, size_t extent);

/* Adds the next piece to this one. */
void piece_absorb(struct piece *piece);

/* Takes the front of a hole out of the free memory, as a piece in `state`. */
void piece_carve(struct piece *hole, size_t extent, enum piece_state state);

/* Makes a hole of a piece. */
void piece_dissolve(struct piece *piece);

/* What a changed byte would be. */
enum evidence {
    EVIDENCE_NONE, /* outside the blocks, or in memory that nobody checks or that has an owner */
    EVIDENCE_HEADER,
    EVIDENCE_CANARY,
    EVIDENCE_POISON
};

enum evidence evidence_at(uintptr_t address);

/* The report of the wound, from a call that was given `pointer`. */
picket_fault wound_report(picket_operation operation, uintptr_t pointer);

/* These look at the evidence that a call checks. If the wound is there, they report it, set the
 * damage aside and return true. */
bool meet_wound_around(uintptr_t block);
bool meet_wound_in_quarantine(uintptr_t block);
bool meet_wound_in_hole(uintptr_t hole, size_t extent);

/* True if the call's pointer is a block that its caller owns; otherwise reports it. */
bool admit_pointer(void);

void count_free(size_t size);

/* How a walk shows a piece. */
picket_block model_block(const struct piece *piece);
picket_stats model_stats(void);

/* The piece whose header or body has this byte, or NULL. */
const struct piece *model_find(uintptr_t address);

/* What an access is. Its kind is PICKET_FAULT_NONE if it is allowed. */
picket_fault model_access(uintptr_t address, size_t size, bool is_write);

#endif
