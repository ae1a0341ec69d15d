/* Runs the stages that staging.h lists. */
#include "engine/import/import.h"

#include <ctype.h>

#include "engine/import/write/write.h"
#include "index/build.h"
#include "vend/vend.h"

static sm_rc check_request(sm_job *job, const sm_import_request *request) {
    char delimiter = request->delimiter;
    if (delimiter == '"' || sm_is_line_end(delimiter) || isalnum((uint8_t)delimiter) ||
        (uint8_t)delimiter > 127)
        return sm_fail(job, RC_USAGE, "Use an ASCII punctuation mark, a tab or a space.",
                       "\"%s\" cannot be the delimiter", sm_show((sm_span){&delimiter, 1}).text);
    unsigned standard_inputs = 0;
    for (uint32_t i = 0; i < request->source_count; i++) {
        const sm_import_source *source = &request->sources[i];
        if (source->kind != SOURCE_NODES && source->name_count > 1)
            return sm_fail(job, RC_USAGE, NULL, "the edges of %s are given more than one type",
                           sm_source_name(source).text);
        for (uint32_t path = 0; path < source->path_count; path++)
            standard_inputs += strcmp(source->paths[path], "-") == 0;
    }
    return standard_inputs > 1 ? sm_fail(job, RC_USAGE, NULL, "standard input can be read only once") : RC_OK;
}

static void release_rows(sm_staging *staging) {
    for (int side = 0; side < SIDES; side++) sm_batches_release(&staging->sides[side]);
    for (unsigned i = 0; staging->lane_tags && i < staging->workspace.crew.count; i++)
        sm_dictionary_release(&staging->lane_tags[i].texts);
    sm_free(staging->lane_tags);
    sm_workspace_release(&staging->workspace);
}

static sm_rc write_graph(sm_staging *staging, sm_import_totals *totals) {
    sm_rc rc = RC_OK;
    sm_job *job = staging->job;
    sm_ids *ids = NULL;
    uint32_t vertex_count = 0;
    SM_TRY(sm_workspace_init(&staging->workspace, job));
    staging->lane_tags =
        sm_alloc_zeroed(job, staging->workspace.crew.count * sizeof(sm_lane_tags), "the labels");
    SM_TRY(staging->lane_tags ? sm_parse_sources(staging) : RC_LIMIT);
    SM_TRY(sm_name_tags(staging));
    SM_TRY(sm_ids_resolve(staging, &ids));
    const sm_error *bad_row = &staging->bad_row;
    if (bad_row->code) SM_TRY(sm_fail(job, bad_row->code, bad_row->hint, "%s", bad_row->message));
    SM_TRY(sm_write_nodes(staging, ids, &vertex_count));
    totals->nodes = vertex_count;
    SM_TRY(sm_write_edges(staging, &ids, vertex_count, totals));
done:
    sm_ids_release(ids);
    release_rows(staging);
    return rc;
}

sm_rc sm_import_files(sm_job *job, const char *path, const sm_import_request *request,
                      sm_import_totals *out) {
    sm_rc rc = RC_OK;
    sm_staging staging = {.job = job, .request = request, .arena = {.job = job}};
    *out = (sm_import_totals){0};
    SM_TRY(check_request(job, request));
    SM_TRY(sm_loader_create(job, path, request->mode, &staging.loader));
    SM_TRY(write_graph(&staging, out));
    sm_job_begin_phase(job, "indexing", 0);
    SM_TRY(sm_loader_seal(staging.loader, (uint32_t)out->nodes));
    SM_TRY(sm_index_build(job, staging.loader, staging.id_keys, staging.id_key_count));
    SM_TRY(sm_vend_build(job, staging.loader));
    SM_TRY(sm_loader_publish(staging.loader));
done:
    sm_loader_release(staging.loader);
    sm_free(staging.id_keys);
    sm_arena_release(&staging.arena);
    return rc;
}
