/* The files are joined by the nodes' numbers, since their own ids may repeat or be absent. */
#include "engine/export/export.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "engine/export/layout.h"
#include "engine/import/text/json.h"
#include "engine/import/text/outfile.h"
#include "engine/import/typed/stored.h"
#include "storage/runtime/memory.h"

#define MOST_SLICE_BYTES (64 * SM_MIB)

typedef struct {
    char path[PATH_MAX];
    sm_outfile *file;
    sm_export_layout layout;
} exported;

static void write_value(sm_scribe *out, sm_cell_type type, const sm_value *value) {
    size_t start = out->length;
    if (type == TYPE_JSON) {
        sm_json_write(out, value);
    } else if (value->kind != VALUE_LIST) {
        sm_scribe_scalar(out, value);
    } else {
        for (uint32_t i = 0; i < value->length; i++) {
            if (i) sm_scribe_char(out, LIST_SEPARATOR);
            sm_scribe_scalar(out, &value->items[i]);
        }
    }
    if (type >= TYPE_STRING) sm_scribe_close_cell(out, start, SEPARATOR);
}

static sm_rc write_row(void *context, const sm_typed_row *row, const uint32_t *keys) {
    const exported *target = context;
    const sm_export_layout *layout = &target->layout;
    sm_scribe *out = sm_outfile_text(target->file);
    for (unsigned end = 0; end < sm_ids_per_row(layout->side); end++) {
        sm_scribe_scalar(out, &row->ids[end]);
        sm_scribe_char(out, SEPARATOR);
    }
    size_t start = out->length;
    for (uint32_t i = 0; i < row->name_count; i++) {
        if (i) sm_scribe_char(out, LIST_SEPARATOR);
        sm_export_name(out, row->names[i], layout->escapes_tags);
    }
    if (row->name_count) sm_scribe_close_cell(out, start, SEPARATOR);
    uint32_t opened = 0;
    for (size_t i = 0; i < row->property_count; i++) {
        const sm_export_key *key = &layout->keys[keys[i]];
        for (; opened <= key->place; opened++) sm_scribe_char(out, SEPARATOR);
        write_value(out, key->type, &row->properties[2 * i + 1]);
    }
    for (; opened < layout->count + layout->lacks_id; opened++) sm_scribe_char(out, SEPARATOR);
    sm_scribe_char(out, '\n');
    return sm_outfile_drain(target->file);
}

static sm_rc write_file(sm_job *job, sm_store *store, exported *target) {
    SM_CHECK(sm_outfile_open(job, target->path, &target->file));
    sm_export_header(sm_outfile_text(target->file), sm_store_catalog(store), &target->layout);
    size_t memory = SM_MIN(MOST_SLICE_BYTES, sm_memory_available(job) / 4);
    SM_CHECK(sm_scan_stored(job, store, target->layout.side, memory, write_row, target));
    return sm_outfile_finish(target->file);
}

/* Hidden files do not count, as a killed export leaves one. */
static sm_rc claim_folder(sm_job *job, const char *folder, bool *created) {
    *created = mkdir(folder, 0777) == 0;
    DIR *listing = *created || errno == EEXIST ? opendir(folder) : NULL;
    if (!listing) return sm_fail(job, RC_STORAGE, NULL, "could not make the folder \"%s\": %m", folder);
    sm_rc rc = RC_OK;
    for (const struct dirent *entry; rc == RC_OK && (entry = readdir(listing));)
        if (*entry->d_name != '.')
            rc = sm_fail(job, RC_STORAGE, "Choose a new or an empty folder.", "folder \"%s\" holds \"%s\"",
                         folder, entry->d_name);
    closedir(listing);
    return rc;
}

sm_rc sm_export_store(sm_job *job, sm_store *store, const char *folder) {
    static const char *const names[SIDES] = {"nodes.csv", "edges.csv"};
    sm_rc rc = RC_OK;
    const sm_catalog *catalog = sm_store_catalog(store);
    sm_arena arena = {.job = job};
    exported targets[SIDES] = {0};
    bool created = false;
    sm_job_begin_phase(job, "exporting", catalog->vertex_count + catalog->edge_count);
    SM_TRY(sm_store_require_outside(job, store, folder));
    SM_TRY(claim_folder(job, folder, &created));
    for (int side = 0; side < SIDES; side++) {
        if (snprintf(targets[side].path, PATH_MAX, "%s/%s", folder, names[side]) >= PATH_MAX)
            SM_TRY(sm_fail(job, RC_STORAGE, NULL, "the path \"%.100s...\" is too long", folder));
        SM_TRY(sm_export_lay_out(&arena, store, side, &targets[side].layout));
    }
    for (int side = 0; side < SIDES; side++) SM_TRY(write_file(job, store, &targets[side]));
    SM_TRY(sm_outfile_publish(targets[SIDE_NODES].file));
    rc = sm_outfile_publish(targets[SIDE_EDGES].file);
    if (rc != RC_OK) unlink(targets[SIDE_NODES].path);
done:
    for (int side = 0; side < SIDES; side++) sm_outfile_release(targets[side].file);
    if (rc != RC_OK && created) rmdir(folder);
    sm_arena_release(&arena);
    return rc;
}
