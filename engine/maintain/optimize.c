/* Numbers the vertices anew, then sorts each stream and column by the new numbers, one at a time.
 * If the numbers do not fit in memory, whatever would reach them at random is first sorted by the old number.
 */
#include <endian.h>
#include <string.h>

#include "engine/maintain/maintain.h"
#include "engine/maintain/walk.h"
#include "storage/runtime/memory.h"
#include "storage/spill/paged.h"
#include "storage/spill/sort.h"
#include "storage/value/codec.h"

#define RARE_LABEL 8         /* one with less than this fraction of a cluster's vertices does not split it */
#define SPILLED_KEY_BYTES 10 /* about, once it is compressed */

static const char purpose[] = "ordering the nodes";

typedef struct {
    sm_job *job;
    sm_store *from;
    sm_loader *to;
    const sm_catalog *catalog;
    sm_paged numbers; /* by old vertex: its degree, then its new number, or SM_NONE for a hole */
    uint32_t vertex_count;
    sm_column_name name;
    bool sorts_twice; /* its items: by the old number of their neighbour first */
    sm_sorter *sorters[2];
    uint8_t *encoded;
    size_t capacity;
    sm_arena arena;
    uint64_t written;
    sm_stream_writer *stream;
    sm_column_writer *column;
} reordering;

/* Big-endian, so that it sorts. */
typedef struct {
    uint64_t high, low;
} sort_key;

typedef sm_rc (*record_visitor)(reordering *r, sort_key key, const sm_sorted *record);

static sm_rc start_sorter(reordering *r, int which) {
    return sm_sorter_create(r->job, sm_memory_available(r->job) / 3, &r->sorters[which]);
}

static sm_rc add(sm_sorter *sorter, uint64_t high, uint64_t low, const void *payload, size_t bytes) {
    return sm_sorter_add(sorter, 0, &(sort_key){htobe64(high), htobe64(low)}, sizeof(sort_key), payload,
                         bytes);
}

static sm_rc drain(reordering *r, int which, record_visitor visit) {
    SM_CHECK(sm_sorter_finish(r->sorters[which]));
    for (r->written = 0;; r->written++) {
        sm_sorted record;
        sort_key key;
        SM_CHECK(sm_sorter_next(r->sorters[which], &record));
        if (!record.key) break;
        memcpy(&key, record.key, sizeof key);
        SM_CHECK(visit(r, (sort_key){be64toh(key.high), be64toh(key.low)}, &record));
    }
    sm_sorter_release(r->sorters[which]);
    r->sorters[which] = NULL;
    return RC_OK;
}

static uint32_t number_of(const reordering *r, sm_vertex vertex) {
    return *(const uint32_t *)sm_paged_read(&r->numbers, vertex * sizeof(uint32_t));
}

static void set_number(const reordering *r, sm_vertex vertex, uint32_t number) {
    *(uint32_t *)sm_paged_write(&r->numbers, vertex * sizeof(uint32_t)) = number;
}

static sm_rc count_degree(void *context, const sm_walk_item *item) {
    uint32_t degree = number_of(context, item->vertex);
    set_number(context, item->vertex, degree + (degree < SM_NONE - 1));
    return RC_OK;
}

static sm_rc mark_hole(void *context, const sm_walk_item *item) {
    set_number(context, item->vertex, SM_NONE);
    return RC_OK;
}

static uint32_t most_frequent(const sm_catalog *catalog, const sm_label_set *set, uint32_t except) {
    uint32_t best = SM_NONE;
    for (uint32_t i = 0; i < set->count; i++) {
        uint32_t label = set->labels[i];
        if (label != except &&
            (best == SM_NONE || catalog->labels[label].vertices > catalog->labels[best].vertices))
            best = label;
    }
    return best;
}

static sm_rc sort_vertex(void *context, const sm_walk_item *item) {
    reordering *r = context;
    const sm_catalog *catalog = r->catalog;
    if (number_of(r, item->vertex) == SM_NONE) return RC_OK;
    if ((uint64_t)item->value.integer >= catalog->label_set_count)
        return sm_store_damaged(r->job, r->from, "a node has no label set");
    const sm_label_set *set = &catalog->label_sets[item->value.integer];
    uint32_t first = most_frequent(catalog, set, SM_NONE), second = most_frequent(catalog, set, first);
    if (second != SM_NONE && catalog->labels[second].vertices < catalog->labels[first].vertices / RARE_LABEL)
        second = SM_NONE;
    return add(r->sorters[0], (uint64_t)first << 32 | second,
               (uint64_t)~number_of(r, item->vertex) << 32 | item->vertex, "", 0);
}

static sm_rc number_vertex(reordering *r, sort_key key, const sm_sorted *record) {
    (void)record;
    if (r->numbers.frames) return add(r->sorters[1], (sm_vertex)key.low, r->vertex_count++, "", 0);
    set_number(r, (sm_vertex)key.low, r->vertex_count++);
    return RC_OK;
}

static sm_rc record_number(reordering *r, sort_key key, const sm_sorted *record) {
    (void)record;
    set_number(r, (sm_vertex)key.high, (uint32_t)key.low);
    return RC_OK;
}

static sm_rc number_vertices(reordering *r) {
    for (uint32_t type = 0; type < r->catalog->name_counts[NAME_TYPE]; type++)
        for (sm_direction direction = DIRECTION_OUT; direction <= DIRECTION_IN; direction++)
            SM_CHECK(sm_walk(r->job, r->from, (sm_column_name){type, direction, SM_NONE}, count_degree, r));
    SM_CHECK(sm_walk(r->job, r->from, sm_node_column(SM_KEY_DELETED), mark_hole, r));
    SM_CHECK(start_sorter(r, 0));
    SM_CHECK(sm_walk(r->job, r->from, sm_node_column(SM_KEY_LABEL_SET), sort_vertex, r));
    SM_CHECK(start_sorter(r, 1));
    SM_CHECK(drain(r, 0, number_vertex));
    return drain(r, 1, record_number);
}

/* Parallel edges have the same order in both streams, so either's positions keep it. */
static sm_rc sort_item(void *context, const sm_walk_item *item) {
    reordering *r = context;
    uint64_t place = number_of(r, item->vertex);
    if (place == SM_NONE && r->name.type == SM_NODE_COLUMNS) return RC_OK;
    sm_sorter *sorter = r->sorters[r->sorts_twice];
    if (r->sorts_twice)
        place |= (uint64_t)item->neighbour << 32;
    else if (r->name.type != SM_NODE_COLUMNS)
        place = place << 32 | number_of(r, item->neighbour);
    if (r->name.key == SM_NONE) return add(sorter, place, item->position, "", 0);
    size_t bytes = sm_value_encoded_bytes(&item->value);
    SM_CHECK(sm_grow(r->job, &r->encoded, &r->capacity, bytes, 1, purpose));
    sm_value_encode(&item->value, r->encoded);
    return add(sorter, place, item->position, r->encoded, bytes);
}

static sm_rc number_neighbour(reordering *r, sort_key key, const sm_sorted *record) {
    return add(r->sorters[0], key.high << 32 | number_of(r, key.high >> 32), key.low, record->payload,
               record->payload_bytes);
}

static sm_rc sort_items(reordering *r, sm_column_name name) {
    r->name = name;
    r->sorts_twice = r->numbers.frames && name.type != SM_NODE_COLUMNS;
    SM_CHECK(start_sorter(r, 0));
    if (r->sorts_twice) SM_CHECK(start_sorter(r, 1));
    SM_CHECK(sm_walk(r->job, r->from, name, sort_item, r));
    if (r->sorts_twice) SM_CHECK(drain(r, 1, number_neighbour));
    return sm_job_check(r->job);
}

/* Closes whichever writers are open. */
static sm_rc close_writers(reordering *r) {
    sm_rc stream = sm_stream_writer_close(r->stream), column = sm_column_writer_close(r->column);
    r->stream = NULL;
    r->column = NULL;
    return stream == RC_OK ? column : stream;
}

static sm_rc write_outgoing(reordering *r, sort_key key, const sm_sorted *record) {
    (void)record;
    SM_CHECK(sm_stream_writer_add(r->stream, &key.high, 1));
    return add(r->sorters[1], key.high << 32 | key.high >> 32, r->written, "", 0);
}

static sm_rc write_incoming(reordering *r, sort_key key, const sm_sorted *record) {
    (void)record;
    SM_CHECK(sm_stream_writer_add(r->stream, &key.high, 1));
    return sm_column_writer_add_words(r->column, r->written, VALUE_INTEGER, &key.low, 1);
}

static sm_rc write_streams(reordering *r, uint32_t type) {
    SM_CHECK(sort_items(r, (sm_column_name){type, DIRECTION_OUT, SM_NONE}));
    SM_CHECK(start_sorter(r, 1));
    SM_CHECK(sm_stream_writer_open(r->to, type, DIRECTION_OUT, &r->stream));
    SM_CHECK(drain(r, 0, write_outgoing));
    SM_CHECK(close_writers(r));
    SM_CHECK(sm_stream_writer_open(r->to, type, DIRECTION_IN, &r->stream));
    SM_CHECK(
        sm_column_writer_open(r->to, (sm_column_name){type, DIRECTION_IN, SM_KEY_OUT_POSITION}, &r->column));
    SM_CHECK(drain(r, 1, write_incoming));
    return close_writers(r);
}

static sm_rc write_value(reordering *r, sort_key key, const sm_sorted *record) {
    const uint8_t *at = record->payload;
    sm_value value;
    sm_arena_rewind(&r->arena, (sm_arena_mark){0});
    SM_CHECK(sm_value_decode(&at, at + record->payload_bytes, &r->arena, &value));
    return sm_column_writer_add(r->column, r->name.type == SM_NODE_COLUMNS ? key.high : r->written, &value);
}

static sm_rc write_graph(reordering *r) {
    for (uint32_t type = 0; type < r->catalog->name_counts[NAME_TYPE]; type++)
        SM_CHECK(write_streams(r, type));
    for (uint32_t i = 0; i < r->catalog->column_count; i++) {
        sm_column_name name = r->catalog->columns[i].name;
        if (name.key == SM_KEY_OUT_POSITION) continue;
        SM_CHECK(sort_items(r, name));
        SM_CHECK(sm_column_writer_open(r->to, name, &r->column));
        SM_CHECK(drain(r, 0, write_value));
        SM_CHECK(close_writers(r));
    }
    return RC_OK;
}

/* Both streams of a type are in sorters at once. */
static uint64_t most_sorted_bytes(const sm_catalog *catalog) {
    uint64_t edges = 0;
    for (uint32_t type = 0; type < catalog->name_counts[NAME_TYPE]; type++)
        edges = SM_MAX(edges, catalog->types[type].edges);
    return 2 * edges * SPILLED_KEY_BYTES;
}

sm_rc sm_reorder(sm_job *job, sm_store *from, sm_loader *to) {
    reordering r = {job, from, to, sm_store_catalog(from), .arena.job = job};
    sm_rc rc = sm_paged_create(job, r.catalog->vertex_count * sizeof(uint32_t), sm_memory_available(job) / 2,
                               purpose, &r.numbers);
    if (rc == RC_OK) rc = sm_rewrite_begin(from, to, most_sorted_bytes(r.catalog));
    if (rc == RC_OK) rc = number_vertices(&r);
    if (rc == RC_OK) rc = write_graph(&r);
    close_writers(&r);
    sm_sorter_release(r.sorters[0]);
    sm_sorter_release(r.sorters[1]);
    sm_arena_release(&r.arena);
    sm_free(r.encoded);
    sm_paged_release(&r.numbers);
    return rc == RC_OK ? sm_rewrite_end(job, r.catalog, to, r.vertex_count) : rc;
}
