/* Runs the stages that staging.h lists. */
#include "engine/import/import.h"

#include <ctype.h>
#include <sys/stat.h>

#include "engine/import/append/append.h"
#include "engine/import/rejects/rejects.h"
#include "engine/import/write/write.h"
#include "index/build.h"
#include "index/unique.h"
#include "storage/store/rewrite.h"
#include "vend/vend.h"

static bool is_same_file(const char *a, const char *b) {
    struct stat first, second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && S_ISREG(first.st_mode) &&
           first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

static sm_rc check_request(sm_job *job, const sm_import_request *request) {
    char delimiter = request->delimiter;
    if (delimiter == '"' || sm_is_line_end(delimiter) || isalnum((uint8_t)delimiter) ||
        (uint8_t)delimiter > 127)
        return sm_fail(job, RC_USAGE, "Use an ASCII punctuation mark, a tab or a space.",
                       "\"%s\" cannot be the delimiter", sm_show((sm_span){&delimiter, 1}).text);
    if (request->appends && request->mode == LOAD_REPLACE)
        return sm_fail(job, RC_USAGE, NULL, "--append and --replace exclude each other");
    unsigned standard_inputs = 0;
    for (uint32_t i = 0; i < request->source_count; i++) {
        const sm_import_source *source = &request->sources[i];
        if (source->kind != SOURCE_NODES && source->name_count > 1)
            return sm_fail(job, RC_USAGE, NULL, "the edges of %s are given more than one type",
                           sm_source_name(source).text);
        for (uint32_t path = 0; path < source->path_count; path++) {
            standard_inputs += strcmp(source->paths[path], "-") == 0;
            if (request->rejects && !source->section && is_same_file(request->rejects, source->paths[path]))
                return sm_fail(job, RC_USAGE, NULL, "--rejects would overwrite the input \"%s\"",
                               source->paths[path]);
        }
    }
    return standard_inputs > 1 ? sm_fail(job, RC_USAGE, NULL, "standard input can be read only once") : RC_OK;
}

/* A file has at most three tables and two id spaces, and each space may have a table of created nodes. */
static sm_rc prepare_rows(sm_staging *staging) {
    sm_workspace *workspace = &staging->workspace;
    size_t files = 1;
    for (uint32_t i = 0; i < staging->request->source_count; i++)
        files += SM_MAX(1, staging->request->sources[i].path_count);
    SM_CHECK(sm_workspace_init(workspace, staging->job));
    SM_CHECK(SM_NEW(&staging->arena, staging->spaces, 2 * files));
    SM_CHECK(SM_NEW(&staging->arena, staging->tables, 5 * files));
    for (int side = 0; side < SIDES; side++)
        for (int i = 0; i < BATCH_PILES; i++)
            SM_CHECK(sm_shelf_create(workspace, workspace->crew.count, 1, &staging->sides[side].shelves[i]));
    staging->lane_tags =
        sm_alloc_zeroed(staging->job, workspace->crew.count * sizeof(sm_lane_tags), "the labels");
    return staging->lane_tags ? RC_OK : RC_LIMIT;
}

static void release_rows(sm_staging *staging) {
    for (int side = 0; side < SIDES; side++) sm_batches_release(&staging->sides[side]);
    for (unsigned i = 0; staging->lane_tags && i < staging->workspace.crew.count; i++)
        sm_dictionary_release(&staging->lane_tags[i].texts);
    for (uint32_t i = 0; i < staging->table_count; i++) sm_free(staging->tables[i].keys);
    sm_free(staging->lane_tags);
    sm_workspace_release(&staging->workspace);
}

static sm_rc stage_rows(sm_staging *staging) {
    SM_CHECK(prepare_rows(staging));
    if (staging->stored) SM_CHECK(sm_stage_stored(staging));
    SM_CHECK(sm_parse_sources(staging));
    SM_CHECK(sm_seal_batches(staging));
    SM_CHECK(sm_name_tags(staging));
    staging->creates_nodes = !staging->has_node_files;
    if (staging->stored) return sm_join_stored(staging);
    if (staging->creates_nodes) SM_CHECK(sm_add_tables_of_created(staging));
    sm_spaces_settle(staging, false);
    sm_tables_settle(staging);
    return RC_OK;
}

static uint64_t bytes_of_properties(const sm_batches *side) {
    return sm_shelf_group_bytes(side->shelves[PILE_ROWS], 0);
}

/* An edge is stored twice with its properties, and once more as a position. Sorting the edges of one type
 * takes two copies of their records, while the other types wait. A column is narrower than the cells were. */
static sm_rc require_space(sm_staging *staging) {
    enum { STORED_NODE = 24, STORED_EDGE = 11, WAITING_EDGE = 8, SORTED_EDGE = 16 };
    const sm_batches *nodes = &staging->sides[SIDE_NODES], *edges = &staging->sides[SIDE_EDGES];
    uint64_t stored_edges = edges->rows * STORED_EDGE + bytes_of_properties(edges);
    uint64_t sorting =
        edges->rows * WAITING_EDGE + bytes_of_properties(edges) +
        (edges->rows * SORTED_EDGE + bytes_of_properties(edges)) / SM_MAX(staging->type_count, 1);
    sm_space_needs needs = {nodes->rows * STORED_NODE + bytes_of_properties(nodes) / 2 +
                                (staging->request->simple ? 0 : stored_edges),
                            SM_MAX(sorting, 2 * bytes_of_properties(nodes))};
    return sm_loader_require_space(staging->loader, "the import", needs);
}

static sm_rc write_graph(sm_staging *staging, uint32_t *vertex_count) {
    sm_rc rc = RC_OK;
    sm_ids *ids = NULL;
    SM_TRY(stage_rows(staging));
    SM_TRY(require_space(staging));
    SM_TRY(sm_ids_resolve(staging, &ids));
    const sm_error *bad_row = &staging->bad_row;
    if (bad_row->code) SM_TRY(sm_fail(staging->job, bad_row->code, bad_row->hint, "%s", bad_row->message));
    SM_TRY(sm_write_nodes(staging, ids, vertex_count));
    SM_TRY(sm_write_edges(staging, &ids, *vertex_count, &staging->totals));
    SM_TRY(sm_summarize(staging));
done:
    sm_ids_release(ids);
    release_rows(staging);
    return rc;
}

/* All of a load but publishing it. */
static sm_rc build(sm_staging *staging) {
    sm_job *job = staging->job;
    uint32_t vertex_count = 0;
    SM_CHECK(write_graph(staging, &vertex_count));
    staging->totals.nodes = vertex_count;
    staging->totals.skipped_rows = staging->skipped_rows;
    sm_job_begin_phase(job, "indexing", 0);
    SM_CHECK(sm_loader_seal(staging->loader, vertex_count));
    SM_CHECK(sm_index_build(job, staging->loader, staging->id_keys, staging->id_key_count));
    return sm_vend_build(job, staging->loader);
}

typedef struct {
    sm_amendment amendment;
    sm_staging *staging;
} appending;

static sm_rc build_appended(sm_amendment *self, sm_job *job, sm_store *from, sm_loader *to) {
    sm_staging *staging = ((appending *)self)->staging;
    const sm_catalog *catalog = sm_store_catalog(from);
    staging->stored = from;
    staging->loader = to;
    SM_CHECK(build(staging));
    for (uint32_t i = 0; i < catalog->index_count; i++)
        if (catalog->indexes[i].is_unique)
            SM_CHECK(sm_require_all_unique(job, sm_loader_store(to), &catalog->indexes[i], RC_INPUT));
    staging->totals.nodes -= catalog->vertex_count - sm_catalog_holes(catalog);
    staging->totals.edges -= catalog->edge_count;
    return RC_OK;
}

static sm_rc append(sm_staging *staging, const char *path) {
    sm_store *store = NULL;
    SM_CHECK(sm_store_open(staging->job, path, &store));
    sm_rc rc = sm_store_amend(staging->job, store, NULL, &(appending){{build_appended}, staging}.amendment);
    sm_store_close(store);
    return rc;
}

static sm_rc load(sm_staging *staging, const char *path) {
    const sm_import_request *request = staging->request;
    sm_rc rc = sm_loader_create(staging->job, path, request->appends ? LOAD_IF_MISSING : request->mode,
                                &staging->loader);
    if (rc == RC_STOP) return append(staging, path);
    if (rc == RC_OK) rc = build(staging);
    if (rc == RC_OK) rc = sm_loader_publish(staging->loader);
    sm_loader_release(staging->loader);
    return rc;
}

sm_rc sm_import_files(sm_job *job, const char *path, const sm_import_request *given, sm_import_totals *out) {
    sm_rc rc = RC_OK;
    sm_import_request request = *given;
    sm_staging staging = {.job = job, .request = &request, .arena = {.job = job}};
    request.skips_bad_rows |= request.rejects != NULL;
    SM_TRY(sm_split_rejects(&staging.arena, &request));
    SM_TRY(check_request(job, &request));
    if (request.rejects) SM_TRY(sm_outfile_open(job, request.rejects, &staging.rejects));
    SM_TRY(load(&staging, path));
    if (request.rejects) SM_TRY(sm_outfile_publish(staging.rejects));
done:
    *out = staging.totals;
    sm_outfile_release(staging.rejects);
    sm_free(staging.id_keys);
    sm_arena_release(&staging.arena);
    return rc;
}
