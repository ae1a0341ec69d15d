/* Hands each file to the reader of its format, the node sources first. */
#include "engine/import/formats/reading.h"
#include "engine/import/text/tve.h"
#include "engine/import/typed/spool.h"

static sm_rc read_by_format(sm_reading *file) {
    const sm_import_source *source = file->tables->source;
    const sm_section *section = source->section;
    sm_span start, sample;
    SM_CHECK(sm_reading_open(file, &start));
    if (section ? !section->separator : sm_is_json_lines(start)) return sm_read_json_lines(file);
    if (sm_is_graphml(start)) return sm_read_graphml(file);
    if (sm_is_matrix_market(start)) return sm_read_matrix_market(file);
    SM_CHECK(sm_reading_sample(file, &sample));
    bool is_table = source->columns || section || (file->tables->text && file->tables->text->header.columns);
    return !is_table && sm_is_tve(sample) ? sm_read_tve(file, sample) : sm_read_table(file, sample);
}

static sm_rc pack_spooled(sm_staging *staging, const sm_import_source *source) {
    sm_table *table = sm_table_add(staging, source, sm_side_of(source));
    table->file.format = "rows";
    sm_typed_packer packer = {0};
    sm_rc rc = sm_typed_packer_init(&packer, staging, table, 0);
    for (uint64_t left = source->row_count; rc == RC_OK && left > 0; left--) {
        sm_typed_row row;
        rc = sm_spool_next(staging->job, staging->request->spools[table->side], &row);
        if (rc == RC_OK) rc = sm_typed_pack(&packer, &row);
    }
    return sm_typed_packer_finish(&packer, rc);
}

static sm_rc parse_source(sm_staging *staging, const sm_import_source *source) {
    if (source->row_count) return pack_spooled(staging, source);
    sm_source_tables tables = {.source = source};
    for (uint32_t path = 0; path < source->path_count && !staging->bad_row.code; path++) {
        sm_reading file = {staging, &tables, .path = path};
        sm_rc rc = read_by_format(&file);
        sm_reading_close(&file);
        SM_CHECK(rc);
    }
    return RC_OK;
}

sm_rc sm_parse_sources(sm_staging *staging) {
    const sm_import_request *request = staging->request;
    uint64_t bytes = 0;
    for (uint32_t i = 0; i < request->source_count; i++) {
        const sm_import_source *source = &request->sources[i];
        const sm_section *section = source->section;
        staging->has_node_files |=
            source->kind == SOURCE_NODES || (section && section->needs_nodes && staging->stored);
        for (uint32_t path = 0; path < source->path_count; path++)
            bytes += section ? section->length : sm_input_size(source->paths[path]);
    }
    sm_job_begin_phase(staging->job, "reading files", bytes);
    for (int side = 0; side < SIDES; side++) {
        if (request->spools[side]) sm_spool_rewind(request->spools[side]);
        for (uint32_t i = 0; i < request->source_count && !staging->bad_row.code; i++)
            if (sm_side_of(&request->sources[i]) == (sm_side)side)
                SM_CHECK(parse_source(staging, &request->sources[i]));
    }
    return RC_OK;
}
