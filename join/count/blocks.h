/* Cuts a draft into blocks that meet only in single nodes, and orders them from the leaves inwards. Folding a
 * block gives each vertex of the node that it hangs from a weight: the number of ways to match all that lies
 * beyond. Tests, the needed elements and the rules against repeats each hold their elements in one block. */
#ifndef SM_BLOCKS_H
#define SM_BLOCKS_H

#include "join/count/draft.h"

#define SM_MOST_COUNTED_ELEMENTS 64 /* nodes and relationships together */

typedef enum {
    BLOCK_FOLDS,   /* into `node` */
    BLOCK_TOTALS,  /* the last of a connected part in which nothing is needed */
    BLOCK_GROUPS,  /* `node` alone is needed, and its weights are the result */
    BLOCK_REPORTS, /* several elements are needed, and each match is a row; it comes last */
} sm_block_role;

typedef struct {
    sm_block_role role;
    uint64_t nodes; /* a bit for each of the draft's */
    uint32_t node;  /* for a role that names one, or a block that is one node */
    uint32_t
        rel; /* if the block is one relationship that can be read straight from the store; else SM_NONE */
    sm_count_draft *part; /* if it takes a join; else NULL */
    uint32_t *nodes_of_part;
} sm_count_block;

typedef struct {
    const sm_count_draft *draft;
    int64_t coefficient;
    uint32_t block_count;
    sm_count_block *blocks;
    double cost;      /* as an order's */
    bool is_totalled; /* for PROFILE: it has been run, and this is what it came to */
    double total;
} sm_count_term;

/* `candidates` are those of the query's pattern. */
sm_rc sm_blocks_plan(sm_arena *arena, const sm_count_draft *draft, const sm_candidates *candidates,
                     sm_count_term *out);

/* A rule that alone holds two blocks together: a pair of nodes, or else a clash. */
typedef struct {
    uint32_t nodes[2];
    const sm_clash *clash;
} sm_crossing_rule;
bool sm_blocks_find_crossing(const sm_count_draft *draft, sm_crossing_rule *out);

#endif
