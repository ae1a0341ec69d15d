/* Joins the batches with the vertices of their ids. */
#include "engine/import/write/write.h"

typedef struct {
    sm_staging *staging;
    sm_ids *ids;
    sm_side side;
    sm_rows_visitor visit;
    void *context;
} visiting;

/* Visits the rows one by one, and passes over those with a bad id. */
static sm_rc visit_sound(const visiting *work, sm_resolved_rows *rows) {
    size_t count = rows->count, per_row = sm_ids_per_row(work->side);
    rows->count = 1;
    for (size_t i = 0; i < count; i++) {
        sm_tag tag;
        const uint8_t *row = NULL;
        memmove(rows->vertices, rows->vertices + i * per_row, per_row * sizeof(sm_vertex));
        bool is_sound = rows->vertices[0] != SM_NONE && rows->vertices[per_row - 1] != SM_NONE;
        SM_CHECK(is_sound ? work->visit(work->context, rows) : sm_next_resolved(rows, &tag, &row));
    }
    rows->count = count;
    return RC_OK;
}

static sm_rc visit_batch(const visiting *work, sm_vertex_reader *vertices, sm_resolved_rows *rows) {
    const sm_batches *side = &work->staging->sides[work->side];
    rows->has_fields = sm_table_has_rows(&work->staging->tables[rows->batch->table]);
    SM_CHECK(sm_batch_seek(rows->lane, side, rows->batch, PILE_TAGS, &rows->tags));
    SM_CHECK(sm_batch_seek(rows->lane, side, rows->batch, PILE_ROWS, &rows->rows));
    for (size_t left = rows->batch->rows; left > 0; left -= rows->count) {
        rows->count = SM_MIN(left, SM_ROWS_AT_ONCE);
        SM_CHECK(sm_vertex_reader_take(vertices, rows->vertices, rows->count * sm_ids_per_row(work->side)));
        SM_CHECK(side->unresolved ? visit_sound(work, rows) : work->visit(work->context, rows));
    }
    sm_job_advance(rows->lane->job, rows->batch->rows);
    return RC_OK;
}

static sm_rc visit_part(void *context, sm_lane *lane, size_t part) {
    sm_rc rc = RC_OK;
    const visiting *work = context;
    sm_resolved_rows rows = {.staging = work->staging, .lane = lane, .part = part};
    rows.tags.mode = rows.rows.mode = READ_CONSUMING;
    sm_vertex_reader vertices;
    SM_TRY(sm_vertex_reader_open(&vertices, work->ids, lane, work->side, part, READ_CONSUMING));
    sm_batch_range range = sm_ids_part(work->ids, work->side, part);
    for (rows.batch = range.first; rows.batch != range.end; rows.batch++)
        SM_TRY(visit_batch(work, &vertices, &rows));
done:
    sm_vertex_reader_close(&vertices);
    sm_pile_reader_close(&rows.tags);
    sm_pile_reader_close(&rows.rows);
    return rc;
}

sm_rc sm_visit_resolved(sm_staging *staging, sm_ids *ids, sm_side side, sm_rows_visitor visit,
                        void *context) {
    sm_crew crew = staging->workspace.crew;
    SM_CHECK(sm_crew_run(crew, crew.count, visit_part, &(visiting){staging, ids, side, visit, context}));
    sm_batches_release(&staging->sides[side]);
    return RC_OK;
}
