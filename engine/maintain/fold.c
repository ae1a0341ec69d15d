/* Merged streams and columns are in order already, so folding copies them without sorting. Only the positions
 * of edges move, and the map of those moves is no larger than the overlay. */
#include "engine/maintain/maintain.h"
#include "engine/maintain/walk.h"
#include "storage/runtime/memory.h"

#define BUCKET_BITS 18
#define BATCH 512

static const char purpose[] = "folding the changes";

/* The stored edges from `old` on, up to the next run's, move to consecutive positions. */
typedef struct {
    uint64_t old, new;
} run;

typedef struct {
    sm_job *job;
    sm_store *from;
    sm_loader *to;
    sm_column_name name;
    uint64_t written;
    sm_column_writer *column;
    sm_stream_writer *stream;
    uint64_t batch[BATCH];

    /* Where the outgoing entries of the current type went. */
    uint64_t stored_edges, positions, *added;
    run *runs;
    size_t run_count, run_capacity;
    unsigned bucket_shift;
    size_t bucket_count;
    uint32_t buckets[1 << BUCKET_BITS]; /* by old position: a run not after its own */
} folding;

static sm_rc note_move(folding *f, uint64_t old) {
    if (old >= f->stored_edges) {
        f->added[old - f->stored_edges] = f->written;
        return RC_OK;
    }
    const run *last = f->run_count ? &f->runs[f->run_count - 1] : NULL;
    if (!last || old - last->old != f->written - last->new) {
        SM_CHECK(sm_grow(f->job, &f->runs, &f->run_capacity, f->run_count + 1, sizeof(run), purpose));
        f->runs[f->run_count++] = (run){old, f->written};
    }
    while (f->bucket_count <= old >> f->bucket_shift)
        f->buckets[f->bucket_count++] = (uint32_t)f->run_count - 1;
    return RC_OK;
}

static uint64_t moved(const folding *f, uint64_t old) {
    if (old >= f->stored_edges) return f->added[old - f->stored_edges];
    const run *at = &f->runs[f->buckets[old >> f->bucket_shift]], *last = &f->runs[f->run_count - 1];
    while (at < last && at[1].old <= old) at++;
    return at->new + old - at->old;
}

/* The positions come in no order, so a batch of them is fetched ahead. */
static sm_rc write_positions(folding *f, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (f->batch[i] < f->stored_edges)
            __builtin_prefetch(&f->runs[f->buckets[f->batch[i] >> f->bucket_shift]]);
    for (size_t i = 0; i < count; i++) f->batch[i] = moved(f, f->batch[i]);
    return sm_column_writer_add_words(f->column, f->written - count, VALUE_INTEGER, f->batch, count);
}

static sm_rc copy_position(void *context, const sm_walk_item *item) {
    folding *f = context;
    uint64_t old = (uint64_t)item->value.integer;
    if (item->value.kind != VALUE_INTEGER || old >= f->positions ||
        (old < f->stored_edges && old >> f->bucket_shift >= f->bucket_count))
        return sm_store_damaged(f->job, f->from, "an incoming edge has no outgoing one");
    f->batch[f->written++ % BATCH] = old;
    return f->written % BATCH ? RC_OK : write_positions(f, BATCH);
}

static sm_rc copy_entry(void *context, const sm_walk_item *item) {
    folding *f = context;
    if (f->name.direction == DIRECTION_OUT) SM_CHECK(note_move(f, item->position));
    f->batch[f->written++ % BATCH] = (uint64_t)item->vertex << 32 | item->neighbour;
    return f->written % BATCH ? RC_OK : sm_stream_writer_add(f->stream, f->batch, BATCH);
}

static sm_rc copy_stream(folding *f, uint32_t type, sm_direction direction) {
    f->name = (sm_column_name){type, direction, SM_NONE};
    f->written = 0;
    SM_CHECK(sm_stream_writer_open(f->to, type, direction, &f->stream));
    sm_rc rc = sm_walk(f->job, f->from, f->name, copy_entry, f);
    if (rc == RC_OK) rc = sm_stream_writer_add(f->stream, f->batch, f->written % BATCH);
    sm_rc closed = sm_stream_writer_close(f->stream);
    return rc == RC_OK ? closed : rc;
}

static sm_rc copy_value(void *context, const sm_walk_item *item) {
    folding *f = context;
    return sm_column_writer_add(f->column, f->name.type == SM_NODE_COLUMNS ? item->position : f->written++,
                                &item->value);
}

static sm_rc copy_columns(folding *f, uint32_t type) {
    const sm_catalog *catalog = sm_store_catalog(f->from);
    for (uint32_t rank = sm_catalog_column_from(catalog, (sm_column_name){.type = type});
         rank < catalog->column_count; rank++) {
        f->name = catalog->columns[sm_catalog_column_at(catalog, rank)].name;
        if (f->name.type != type) break;
        f->written = 0;
        SM_CHECK(sm_column_writer_open(f->to, f->name, &f->column));
        bool is_positions = f->name.key == SM_KEY_OUT_POSITION;
        sm_rc rc = sm_walk(f->job, f->from, f->name, is_positions ? copy_position : copy_value, f);
        if (rc == RC_OK && is_positions) rc = write_positions(f, f->written % BATCH);
        sm_rc closed = sm_column_writer_close(f->column);
        SM_CHECK(rc == RC_OK ? closed : rc);
    }
    return RC_OK;
}

static sm_rc copy_type(folding *f, uint32_t type) {
    f->stored_edges = sm_stored_type(f->from, type)->edges;
    f->run_count = f->bucket_count = f->bucket_shift = 0;
    while (f->stored_edges >> f->bucket_shift >> BUCKET_BITS) f->bucket_shift++;
    f->positions = sm_type_positions(&sm_store_catalog(f->from)->types[type]);
    uint64_t added = f->positions - f->stored_edges;
    sm_free(f->added);
    if (!(f->added = sm_alloc_zeroed(f->job, (added + 1) * sizeof *f->added, purpose))) return RC_LIMIT;
    SM_CHECK(copy_stream(f, type, DIRECTION_OUT));
    SM_CHECK(copy_stream(f, type, DIRECTION_IN));
    return copy_columns(f, type);
}

sm_rc sm_fold(sm_job *job, sm_store *from, sm_loader *to) {
    const sm_catalog *catalog = sm_store_catalog(from);
    folding *f = sm_alloc_zeroed(job, sizeof *f, purpose);
    if (!f) return RC_LIMIT;
    f->job = job;
    f->from = from;
    f->to = to;
    sm_rc rc = sm_rewrite_begin(from, to, 0);
    if (rc == RC_OK) rc = copy_columns(f, SM_NODE_COLUMNS);
    for (uint32_t type = 0; rc == RC_OK && type < catalog->name_counts[NAME_TYPE]; type++)
        rc = copy_type(f, type);
    sm_free(f->added);
    sm_free(f->runs);
    sm_free(f);
    return rc == RC_OK ? sm_rewrite_end(job, catalog, to, catalog->vertex_count) : rc;
}

sm_rc sm_back_up(sm_job *job, sm_store *store, const char *path) {
    sm_loader *loader;
    SM_CHECK(sm_store_require_outside(job, store, path));
    sm_rc rc = sm_loader_create(job, path, LOAD_IF_MISSING, &loader);
    if (rc == RC_STOP)
        return sm_fail(job, RC_STORAGE, "Choose a new or an empty folder.", "database \"%s\" already exists",
                       path);
    if (rc == RC_OK) sm_loader_catalog(loader)->code_bytes = sm_store_catalog(store)->code_bytes;
    if (rc == RC_OK) rc = sm_fold(job, store, loader);
    if (rc == RC_OK) rc = sm_loader_publish(loader);
    sm_loader_release(loader);
    return rc;
}
