#include "engine/import/append/append.h"
#include "engine/import/typed/packer.h"
#include "engine/import/typed/stored.h"
#include "engine/maintain/walk.h"

static sm_rc pack_row(void *context, const sm_typed_row *row, const uint32_t *keys) {
    (void)keys;
    sm_typed_packer *packer = context;
    sm_typed_row numbered = *row;
    numbered.line = packer->filler.table->typed_rows;
    return sm_typed_pack(packer, &numbered);
}

static sm_rc stage_side(sm_staging *staging, sm_side side) {
    static const sm_import_source database = {.kind = SOURCE_BARE};
    sm_table *table = sm_table_add(staging, &database, side);
    table->is_stored = true;
    SM_CHECK(sm_header_invent(&staging->arena, side, 0, &table->header));
    sm_typed_packer packer = {0};
    sm_rc rc = sm_typed_packer_init(&packer, staging, table, 0);
    if (rc == RC_OK)
        rc = sm_scan_stored(staging->job, staging->stored, side, staging->workspace.area_bytes / 2, pack_row,
                            &packer);
    /* The nodes that edges create will join this table after the tags are named. */
    uint32_t no_labels = 0;
    packer.filler.batch.table = side;
    if (rc == RC_OK && side == SIDE_NODES) rc = sm_filler_tag(&packer.filler, NULL, 0, 0, 0, &no_labels);
    return sm_typed_packer_finish(&packer, rc);
}

sm_rc sm_stage_stored(sm_staging *staging) {
    const sm_catalog *catalog = sm_store_catalog(staging->stored);
    sm_job_begin_phase(staging->job, "reading the database", catalog->vertex_count + catalog->edge_count);
    SM_CHECK(sm_rewrite_begin(staging->stored, staging->loader, 0));
    for (uint32_t i = 0; i < catalog->column_count; i++)
        if (catalog->columns[i].indexed) SM_CHECK(sm_index_key(staging, catalog->columns[i].name.key));
    staging->spaces[staging->space_count++] = (sm_id_space){.name = {"", 0}, .ids = {SM_NO_IDS, SM_NO_IDS}};
    SM_CHECK(stage_side(staging, SIDE_NODES));
    return stage_side(staging, SIDE_EDGES);
}
