#include "engine/exec/write/node_finder.h"

#include "index/iterators.h"
#include "storage/runtime/memory.h"

#define SHARE_OF_MEMORY 4
#define FIRST_CAPACITY 1024

typedef struct {
    uint32_t hash;
    sm_vertex vertex;
    uint32_t next; /* counted from 1, like the buckets */
} entry;

/* Entries are never removed, so a node that has changed has several. */
struct sm_node_table {
    uint32_t count, capacity; /* the latter is a power of two, and the number of buckets */
    uint32_t *buckets;
    entry *entries;
    size_t touched_seen;
    uint32_t column_count;
    uint32_t columns[];
};

void sm_node_finder_release(sm_node_finder *finder) {
    if (finder->table) sm_free(finder->table->entries);
    sm_free(finder->table);
    finder->table = NULL;
}

static const sm_catalog *catalog_of(const sm_node_finder *finder) {
    return sm_store_catalog(finder->writer->run->store);
}

/* The key at this place in the map, or SM_NONE if it has no index. */
static uint32_t indexed_key(const sm_node_finder *finder, const sm_value *map, size_t at) {
    const sm_catalog *catalog = catalog_of(finder);
    uint32_t key = sm_catalog_find_name(catalog, NAME_KEY, map->items[at].text, map->items[at].length);
    uint32_t column = sm_catalog_find_column(catalog, sm_node_column(key));
    return column != SM_NONE && sm_column_has_index(&catalog->columns[column]) ? key : SM_NONE;
}

/* How many keys have an index. `*last` is the place of one. */
static uint32_t count_indexes(const sm_node_finder *finder, const sm_value *map, size_t *last) {
    uint32_t count = 0;
    for (size_t at = 0; at < sm_value_item_count(map); at += 2) {
        if (indexed_key(finder, map, at) == SM_NONE) continue;
        *last = at;
        count++;
    }
    return count;
}

bool sm_node_finder_has_index(const sm_node_finder *finder, const sm_value *map) {
    return count_indexes(finder, map, &(size_t){0}) != 0;
}

static uint32_t rarest_label(const sm_node_finder *finder) {
    const sm_label_info *labels = catalog_of(finder)->labels;
    uint32_t rarest = SM_NONE;
    for (uint32_t i = 0; i < finder->element->ast->name_count; i++) {
        uint32_t label = finder->element->names[i];
        if (rarest == SM_NONE || labels[label].vertices < labels[rarest].vertices) rarest = label;
    }
    return rarest;
}

static sm_rc scan_label(const sm_node_finder *finder, sm_vertex_visitor visit, void *context) {
    sm_rc rc = RC_OK;
    sm_job *job = finder->writer->job;
    sm_vertex_scan *scan;
    SM_CHECK(sm_vertex_scan_open(job, finder->writer->run->store, rarest_label(finder), &scan));
    for (sm_vertex vertex, count = 0;; count++) {
        if (count % SM_ROWS_PER_CHECK == 0) SM_TRY(sm_job_check(job));
        SM_TRY(sm_vertex_scan_next(scan, &vertex));
        if (vertex == SM_NONE) break;
        SM_TRY(visit(context, vertex));
    }
done:
    sm_vertex_scan_close(scan);
    return rc;
}

static uint32_t mix(uint32_t hash, const sm_value *value) {
    return (uint32_t)sm_scatter(hash + sm_value_hash(value));
}

static void link_entry(sm_node_table *table, uint32_t hash, sm_vertex vertex) {
    uint32_t *bucket = &table->buckets[hash & (table->capacity - 1)];
    table->entries[table->count++] = (entry){hash, vertex, *bucket};
    *bucket = table->count;
}

/* RC_STOP if the table would be too large. */
static sm_rc enlarge(sm_job *job, sm_node_table *table) {
    size_t capacity = SM_MAX(2 * (size_t)table->capacity, FIRST_CAPACITY);
    size_t bytes = capacity * (sizeof(entry) + sizeof(uint32_t));
    bool fits = capacity <= UINT32_MAX && bytes <= sm_memory_available(job) / SHARE_OF_MEMORY;
    entry *old = table->entries, *larger = fits ? sm_try_alloc_zeroed(job, bytes) : NULL;
    if (!larger) return RC_STOP;
    uint32_t count = table->count;
    table->entries = larger;
    table->buckets = (uint32_t *)(larger + capacity);
    table->capacity = (uint32_t)capacity;
    table->count = 0;
    for (uint32_t i = 0; i < count; i++) link_entry(table, old[i].hash, old[i].vertex);
    sm_free(old);
    return RC_OK;
}

static sm_rc add_node(const sm_node_finder *finder, sm_vertex vertex, bool may_be_present) {
    sm_node_table *table = finder->table;
    sm_eval *eval = finder->writer->eval;
    sm_arena_mark mark = sm_arena_here(&eval->scratch);
    uint32_t hash = 0;
    bool has_all = true;
    for (uint32_t i = 0; i < table->column_count && has_all; i++) {
        sm_value value;
        SM_CHECK(sm_read_column(eval->reader, table->columns[i], vertex, &eval->scratch, &value));
        has_all = value.kind != VALUE_NULL;
        hash = mix(hash, &value);
    }
    sm_arena_rewind(&eval->scratch, mark);
    if (!has_all) return RC_OK;
    for (uint32_t at = may_be_present ? table->buckets[hash & (table->capacity - 1)] : 0; at;
         at = table->entries[at - 1].next)
        if (table->entries[at - 1].hash == hash && table->entries[at - 1].vertex == vertex) return RC_OK;
    if (table->count == table->capacity) SM_CHECK(enlarge(eval->job, table));
    link_entry(table, hash, vertex);
    return RC_OK;
}

static sm_rc add_scanned(void *finder, sm_vertex vertex) {
    return add_node(finder, vertex, false);
}

static sm_rc build_table(sm_node_finder *finder, const sm_value *map) {
    sm_writer *writer = finder->writer;
    sm_node_table *table = finder->table =
        sm_alloc_zeroed(writer->job, sizeof *table + map->length * sizeof(uint32_t), "MERGE");
    if (!table) return RC_LIMIT;
    for (const sm_value *name = map->items; table->column_count < map->length; name += 2) {
        uint32_t key;
        SM_CHECK(
            sm_transaction_name(writer->job, writer->transaction, NAME_KEY, name->text, name->length, &key));
        table->columns[table->column_count++] =
            sm_catalog_find_column(catalog_of(finder), sm_node_column(key));
        writer->merged.keys |= (uint64_t)1 << key % 64;
    }
    table->touched_seen = writer->merged.count;
    SM_CHECK(enlarge(writer->job, table));
    return scan_label(finder, add_scanned, finder);
}

static sm_rc update_table(sm_node_finder *finder, const sm_value *map) {
    sm_writer *writer = finder->writer;
    writer->merged.seen = writer->merged.count;
    if (!finder->table) return build_table(finder, map);
    while (finder->table->touched_seen < writer->merged.count)
        SM_CHECK(add_node(finder, writer->merged.nodes[finder->table->touched_seen++], true));
    return RC_OK;
}

static sm_rc look_up(const sm_node_table *table, const sm_value *map, sm_vertex_visitor visit,
                     void *context) {
    uint32_t hash = 0;
    for (size_t i = 0; i < map->length; i++) hash = mix(hash, &map->items[2 * i + 1]);
    for (uint32_t at = table->buckets[hash & (table->capacity - 1)]; at; at = table->entries[at - 1].next)
        if (table->entries[at - 1].hash == hash) SM_CHECK(visit(context, table->entries[at - 1].vertex));
    return RC_OK;
}

static bool wants_table(const sm_node_finder *finder, const sm_value *map) {
    if (finder->is_too_large || !finder->spent || !sm_value_item_count(map)) return false;
    uint32_t label = rarest_label(finder);
    const sm_catalog *catalog = catalog_of(finder);
    return finder->table ||
           finder->spent >= (label == SM_NONE ? catalog->vertex_count : catalog->labels[label].vertices);
}

/* Afterwards there is a table only if it is worth using. */
static sm_rc prepare_table(sm_node_finder *finder, const sm_value *map) {
    sm_rc rc = wants_table(finder, map) ? update_table(finder, map) : RC_OK;
    if (rc != RC_STOP) return rc;
    finder->is_too_large = true;
    sm_node_finder_release(finder);
    return RC_OK;
}

bool sm_node_finder_looks_up(const sm_node_finder *finder, const sm_value *map) {
    return wants_table(finder, map) || sm_node_finder_has_index(finder, map);
}

void sm_node_finder_spend(sm_node_finder *finder, uint64_t tried) {
    if (tried > SM_FEW_NODES) finder->spent += tried;
}

typedef struct {
    sm_vertex_visitor visit; /* may be NULL */
    void *context;
    uint64_t count, most;
} counter;

static sm_rc count_node(void *context, sm_vertex vertex) {
    counter *c = context;
    if (++c->count > c->most) return RC_STOP;
    return c->visit ? c->visit(c->context, vertex) : RC_OK;
}

static sm_rc ask_index(const sm_node_finder *finder, const sm_value *map, size_t at, counter *c) {
    return sm_id_lookup(finder->writer->job, finder->writer->run->store, indexed_key(finder, map, at),
                        &map->items[at + 1], count_node, c);
}

/* RC_STOP if each index has more than `most` nodes for its value. */
static sm_rc find_short_index(const sm_node_finder *finder, const sm_value *map, uint64_t most, size_t *at) {
    sm_rc rc = RC_STOP;
    for (size_t i = 0; rc == RC_STOP && i < sm_value_item_count(map); i += 2)
        if (indexed_key(finder, map, i) != SM_NONE)
            rc = ask_index(finder, map, *at = i, &(counter){.most = most});
    return rc;
}

sm_rc sm_node_finder_has_at_most(sm_node_finder *finder, const sm_value *map, uint64_t most, bool *out) {
    SM_CHECK(prepare_table(finder, map));
    sm_rc rc = finder->table ? look_up(finder->table, map, count_node, &(counter){.most = most})
                             : find_short_index(finder, map, most, &(size_t){0});
    *out = rc == RC_OK;
    return rc == RC_STOP ? RC_OK : rc;
}

sm_rc sm_node_finder_visit(sm_node_finder *finder, const sm_value *map, sm_vertex_visitor visit,
                           void *context) {
    SM_CHECK(prepare_table(finder, map));
    if (finder->table) return look_up(finder->table, map, visit, context);
    size_t at = 0;
    uint32_t indexes = count_indexes(finder, map, &at);
    sm_rc rc = indexes > 1 ? RC_STOP : RC_OK;
    for (uint64_t most = SM_FEW_NODES; rc == RC_STOP; most *= SM_FEW_NODES)
        rc = find_short_index(finder, map, most, &at);
    counter tried = {visit, context, .most = UINT64_MAX};
    if (rc == RC_OK)
        rc = indexes ? ask_index(finder, map, at, &tried) : scan_label(finder, count_node, &tried);
    sm_node_finder_spend(finder, tried.count);
    return rc;
}
