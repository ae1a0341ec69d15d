#include "storage/store/store.h"

#include "storage/runtime/memory.h"
#include "storage/store/catalog_codec.h"
#include "storage/store/series.h"
#include "storage/store/state.h"

sm_rc sm_store_create(sm_job *job, sm_store **out) {
    sm_store *store = *out = sm_alloc_zeroed(job, sizeof *store, "an open database");
    if (!store) return RC_LIMIT;
    store->runtime = job->runtime;
    store->arena.job = job;
    store->catalog.names = &store->names;
    return RC_OK;
}

static sm_rc read_catalog(sm_job *job, sm_store *store) {
    sm_rc rc = RC_OK;
    sm_arena scratch = {.job = job};
    sm_blob blob;
    SM_TRY(sm_blob_read(job, store, SM_CATALOG_SERIES, &scratch, &blob));
    rc = sm_catalog_decode(blob.data, blob.bytes, &store->arena, &store->catalog);
    if (rc == RC_STORAGE) sm_store_damaged(job, store, "its catalog cannot be read");
done:
    sm_arena_release(&scratch);
    return rc;
}

sm_rc sm_store_open(sm_job *job, const char *path, sm_store **out) {
    sm_rc rc = RC_OK;
    sm_store *store = *out = NULL;
    SM_TRY(sm_store_create(job, &store));
    SM_TRY(sm_folder_open(job, path, &store->folder));
    sm_tables_prepare(&store->tables, job->runtime, &store->folder);
    SM_TRY(sm_tables_open(job, &store->tables));
    SM_TRY(read_catalog(job, store));
    store->arena.job = NULL;
    *out = store;
done:
    if (rc != RC_OK) sm_store_close(store);
    return rc;
}

void sm_store_close(sm_store *store) {
    if (!store) return;
    sm_tables_close(&store->tables);
    sm_folder_close(&store->folder);
    for (unsigned kind = 0; kind < NAME_KINDS; kind++) sm_name_table_release(&store->names.tables[kind]);
    sm_arena_release(&store->arena);
    sm_free(store);
}

const sm_catalog *sm_store_catalog(const sm_store *store) {
    return &store->catalog;
}

uint64_t sm_store_disk_bytes(const sm_store *store) {
    return store->folder.totals.bytes;
}

sm_rc sm_store_damaged(sm_job *job, const sm_store *store, const char *detail) {
    return sm_folder_damaged(job, &store->folder, detail);
}
