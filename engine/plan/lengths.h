/* Notices when a query reads nothing of a path but its length, or only the least of its lengths, so that the
 * match need not build it, or even find it; and when it reads nothing of a variable but whether it is null.
 */
#ifndef SM_LENGTHS_H
#define SM_LENGTHS_H

#include "engine/cypher/ast.h"
#include "star/pattern.h"

typedef struct sm_length_call sm_length_call;

/* By slot, for the steps planned so far. */
typedef struct {
    uint32_t reads;
    uint32_t least_reads;  /* of which only the minimum matters */
    uint32_t null_tests;   /* of which it only matters whether they find null */
    sm_length_call *calls; /* the reads that take a length */
} sm_slot_reads;

/* Records the lengths that `expr` takes, and its tests for null. The caller counts its reads. */
void sm_note_lengths(sm_arena *arena, sm_slot_reads *slots, const sm_ast_expr *expr);
/* Only the minimum of `expr` matters. */
void sm_note_minimum(sm_slot_reads *slots, const sm_ast_expr *expr);
/* It only matters whether `expr` is null. */
void sm_note_null_test(sm_slot_reads *slots, const sm_ast_expr *expr);

/* If it is not USE_EDGES, the recorded calls become plain reads of the slot, which must then hold the length.
 */
sm_path_use sm_settle_path_use(sm_slot_reads *reads, bool is_list);

#endif
