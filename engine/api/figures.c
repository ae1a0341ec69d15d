/* What the graph holds, and what the work has cost. */
#include "engine/api/stmt.h"

#define PEAK_MEMORY COUNTER_KINDS

const char *sm_counter_name(size_t index) {
    if (index == PEAK_MEMORY) return "peak_memory_bytes";
    return index < COUNTER_KINDS ? sm_job_counter_name((sm_job_counter)index) : NULL;
}

uint64_t sm_counter_value(const sm_db *db, size_t index) {
    if (index == PEAK_MEMORY) return sm_peak_resident_bytes();
    return index < COUNTER_KINDS ? db->counters[index] : 0;
}

double sm_seconds_worked(const sm_db *db) {
    return db->seconds;
}

const char *sm_simd_in_use(const sm_db *db) {
    return db->simd;
}

const char *sm_io_backend_in_use(const sm_db *db) {
    return db->io_backend;
}

uint64_t sm_graph_nodes(const sm_db *db) {
    return db->store
               ? sm_store_catalog(db->store)->vertex_count - sm_catalog_holes(sm_store_catalog(db->store))
               : 0;
}

uint64_t sm_graph_relationships(const sm_db *db) {
    return db->store ? sm_store_catalog(db->store)->edge_count : 0;
}

uint64_t sm_graph_disk_bytes(const sm_db *db) {
    return db->store ? sm_store_disk_bytes(db->store) : 0;
}

unsigned sm_graph_format_version(const sm_db *db) {
    return db->store ? sm_store_format_version(db->store) : 0;
}

static const sm_name_kind kinds[] = {
    [SM_LABELS] = NAME_LABEL, [SM_TYPES] = NAME_TYPE, [SM_PROPERTY_KEYS] = NAME_KEY};

static uint64_t name_uses(const sm_catalog *catalog, sm_name_kind kind, uint32_t id) {
    if (kind == NAME_LABEL) return catalog->labels[id].vertices;
    if (kind == NAME_TYPE) return catalog->types[id].edges;
    uint64_t uses = 0;
    for (uint32_t i = 0; i < catalog->column_count; i++) {
        const sm_column_info *column = &catalog->columns[i];
        if (column->name.key == id && column->name.direction == DIRECTION_OUT) uses += column->values;
    }
    return uses;
}

const char *sm_graph_name(const sm_db *db, sm_vocabulary vocabulary, size_t index, uint64_t *uses) {
    if (!db->store || (size_t)vocabulary >= SM_COUNT_OF(kinds)) return NULL;
    const sm_catalog *catalog = sm_store_catalog(db->store);
    sm_name_kind kind = kinds[vocabulary];
    if (index >= catalog->name_counts[kind]) return NULL;
    if (uses) *uses = name_uses(catalog, kind, (uint32_t)index);
    return sm_catalog_name(catalog, kind, (uint32_t)index).text;
}

const char *sm_missing_name(const sm_stmt *stmt, size_t index, sm_vocabulary *vocabulary) {
    static const sm_vocabulary vocabularies[] = {
        [SOUGHT_LABEL] = SM_LABELS, [SOUGHT_TYPE] = SM_TYPES, [SOUGHT_KEY] = SM_PROPERTY_KEYS};
    const sm_catalog *catalog = sm_store_catalog(stmt->db->store);
    const sm_sought_name *sought;
    for (size_t i = 0; stmt->prepared && (sought = sm_prepared_sought(stmt->prepared, i)); i++) {
        *vocabulary = vocabularies[sought->kind];
        if (sm_catalog_find_name(catalog, kinds[*vocabulary], sought->name.text, sought->name.length) ==
                SM_NONE &&
            index-- == 0)
            return sought->name.text;
    }
    return NULL;
}
