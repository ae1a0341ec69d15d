/* What a statement has changed. */
#ifndef SM_WRITE_TALLY_H
#define SM_WRITE_TALLY_H

typedef enum {
    TALLY_NODES_CREATED,
    TALLY_NODES_DELETED,
    TALLY_EDGES_CREATED,
    TALLY_EDGES_DELETED,
    TALLY_PROPERTIES_SET,
    TALLY_LABELS_ADDED,
    TALLY_LABELS_REMOVED,
    TALLY_KINDS,
} sm_write_tally;

#endif
