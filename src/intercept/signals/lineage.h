/* How this process came to be. */
#pragma once

enum lineage {
    LINEAGE_EXECUTED,
    LINEAGE_FORKED,

    /* By vfork or clone. Its memory may be its parent's, so it changes and checks nothing.
     */
    LINEAGE_BORROWED
};

void lineage_start(void);

/* LINEAGE_BORROWED before the start too. */
enum lineage lineage_of_process(void);
