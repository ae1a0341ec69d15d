/* Gives every node its vertex number, and every id in the batches the vertex that it means.
 * Vertices are ordered by cluster, then by descending degree, then by id (dense integers) or by its hash. */
#ifndef SM_IMPORT_IDS_H
#define SM_IMPORT_IDS_H

#include "engine/import/staging.h"
#include "engine/import/work/order.h"

typedef struct sm_ids sm_ids;

/* Finds the nodes and their degrees, and fails at the first row whose id is repeated or has no node, unless
 * bad rows are skipped: then such an id gets SM_NONE for a vertex. It
 * releases the batches' PILE_IDS. Release the result even if this fails. */
sm_rc sm_ids_resolve(sm_staging *staging, sm_ids **out);
bool sm_ids_have_bad(const sm_ids *ids);
void sm_ids_release(sm_ids *ids);

/* A node's record: its vertex, its label set and its row. */
#define NODE_LAYOUT ((sm_layout){.word_bytes = 4, .has_row = true})

/* Numbers the nodes. The records of those that edges create go to `created`, which has a part for each lane.
 */
sm_rc sm_ids_number(sm_ids *ids, sm_shelf *created, uint32_t *vertex_count);

/* Each side's batches are cut into as many parts as there are lanes. */
typedef struct {
    const sm_batch *first, *end;
} sm_batch_range;
sm_batch_range sm_ids_part(const sm_ids *ids, sm_side side, size_t part);

/* Reads the vertices for the ids of a part, in the order of the ids. */
typedef struct {
    sm_lane *lane;
    sm_pile_reader trail, *answers;
    size_t partitions;
} sm_vertex_reader;

/* Close it even if this fails. */
sm_rc sm_vertex_reader_open(sm_vertex_reader *reader, sm_ids *ids, sm_lane *lane, sm_side side, size_t part,
                            sm_read_mode mode);
sm_rc sm_vertex_reader_take(sm_vertex_reader *reader, sm_vertex *vertices, size_t count);
void sm_vertex_reader_close(sm_vertex_reader *reader);

#endif
