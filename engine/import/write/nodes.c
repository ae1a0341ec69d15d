/* Orders the nodes' rows by vertex, and writes their label sets and properties. */
#include "engine/import/rejects/rejects.h"
#include "engine/import/write/columns.h"
#include "engine/import/write/write.h"

static sm_rc add_records(void *context, sm_resolved_rows *rows) {
    sm_pile *pile = sm_shelf_part(context, rows->part);
    for (size_t i = 0; i < rows->count; i++) {
        sm_tag tag;
        const uint8_t *row = NULL;
        SM_CHECK(sm_next_resolved(rows, &tag, &row));
        SM_CHECK(sm_record_put(rows->lane, pile, NODE_LAYOUT, rows->vertices[i], tag.name, row));
    }
    return RC_OK;
}

static sm_rc write_run(void *context, sm_lane *lane, const sm_ordered_run *run) {
    sm_job_advance(lane->job, run->count);
    return sm_columns_add(context, lane, run);
}

sm_rc sm_write_nodes(sm_staging *staging, sm_ids *ids, uint32_t *vertex_count) {
    sm_rc rc = RC_OK;
    sm_crew crew = staging->workspace.crew;
    sm_shelf *records = NULL;
    sm_columns columns = {staging, NODE_LAYOUT,
                          .word_column = {SM_NODE_COLUMNS, DIRECTION_OUT, SM_KEY_LABEL_SET}};
    SM_TRY(sm_shelf_create(&staging->workspace, crew.count, 1, &records));
    SM_TRY(sm_ids_number(ids, records, vertex_count));
    SM_TRY(sm_collect_rejects(staging, ids));
    sm_job_begin_phase(staging->job, "writing nodes", staging->sides[SIDE_NODES].rows + *vertex_count);
    SM_TRY(sm_visit_resolved(staging, ids, SIDE_NODES, add_records, records));
    SM_TRY(sm_shelf_seal(crew.lanes, records));
    SM_TRY(sm_order(crew, records, 0, &(sm_ordering){NODE_LAYOUT, *vertex_count, 0, write_run, &columns}));
    sm_shelf_release(&records);
    SM_TRY(sm_columns_finish(&columns, crew));
done:
    sm_shelf_release(&records);
    sm_columns_release(&columns);
    return rc;
}
