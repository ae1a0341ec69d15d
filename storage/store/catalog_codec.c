/* One function per section both writes and reads it, so that the two cannot drift apart. */
#include "storage/store/catalog_codec.h"

#include <string.h>

#include "storage/store/names.h"

typedef struct {
    sm_arena *arena; /* NULL when encoding */
    const uint8_t *in;
    uint8_t *out; /* NULL when decoding or measuring */
    size_t at, end;
    sm_rc rc; /* after a failure, every number reads as 0 */
} codec;

static void require(codec *c, bool holds) {
    if (!holds && c->rc == RC_OK) c->rc = RC_STORAGE;
}

static uint64_t read_number(codec *c) {
    uint64_t value = 0;
    for (unsigned shift = 0; c->rc == RC_OK && c->at < c->end && shift < 64; shift += 7) {
        uint8_t byte = c->in[c->at++];
        value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80) return value;
    }
    require(c, false);
    return 0;
}

/* Encoding writes `value` and returns it; decoding returns what it reads. */
static uint64_t number(codec *c, uint64_t value) {
    if (c->arena) return read_number(c);
    uint64_t rest = value;
    do {
        if (c->out) c->out[c->at] = (uint8_t)(rest < 0x80 ? rest : rest | 0x80);
        c->at++;
    } while (rest >>= 7);
    return value;
}

static uint32_t below(codec *c, uint32_t value, uint64_t limit) {
    uint64_t result = number(c, value);
    require(c, result < limit);
    return c->rc == RC_OK ? (uint32_t)result : 0;
}

static uint32_t word(codec *c, uint32_t value) {
    return below(c, value, (uint64_t)UINT32_MAX + 1);
}

/* How many items follow. Each takes a byte or more, which bounds what damage can make us allocate. */
static uint32_t item_count(codec *c, uint32_t count) {
    count = word(c, count);
    require(c, !c->arena || count <= c->end - c->at);
    return c->rc == RC_OK ? count : 0;
}

static void *items(codec *c, const void *present, uint32_t count, size_t item_size) {
    if (!c->arena) return (void *)present;
    void *array = sm_arena_zeroed(c->arena, count, item_size);
    if (!array) c->rc = RC_LIMIT;
    return array;
}

static void code_series(codec *c, sm_series *series) {
    series->id = number(c, series->id);
    series->end = number(c, series->end);
}

static void code_range(codec *c, const sm_catalog *catalog, sm_vertex_range *range) {
    range->first = word(c, range->first);
    range->end = word(c, range->end);
    require(c, range->first <= range->end && range->end <= catalog->vertex_count);
}

static void code_totals(codec *c, sm_catalog *catalog) {
    catalog->vertex_count = word(c, catalog->vertex_count);
    catalog->edge_count = number(c, catalog->edge_count);
}

static void code_name(codec *c, sm_name_table *table, uint32_t id) {
    uint32_t length = item_count(c, c->arena ? 0 : table->texts[id].length);
    if (c->out) memcpy(c->out + c->at, table->texts[id].text, length);
    if (c->arena && c->rc == RC_OK)
        c->rc = sm_name_table_add(table, c->arena, (const char *)c->in + c->at, length);
    c->at += length;
}

static void code_names(codec *c, sm_catalog *catalog) {
    for (unsigned kind = 0; kind < NAME_KINDS; kind++) {
        catalog->name_counts[kind] = item_count(c, catalog->name_counts[kind]);
        require(c, catalog->name_counts[kind] <= SM_MOST_NAMES);
        for (uint32_t id = 0; id < catalog->name_counts[kind] && c->rc == RC_OK; id++)
            code_name(c, &catalog->names->tables[kind], id);
    }
}

static void code_labels(codec *c, sm_catalog *catalog) {
    code_series(c, &catalog->label_pages);
    catalog->labels = items(c, catalog->labels, catalog->name_counts[NAME_LABEL], sizeof(sm_label_info));
    for (uint32_t i = 0; i < catalog->name_counts[NAME_LABEL] && c->rc == RC_OK; i++) {
        catalog->labels[i].vertices = number(c, catalog->labels[i].vertices);
        code_range(c, catalog, &catalog->labels[i].range);
    }
}

static void code_label_sets(codec *c, sm_catalog *catalog) {
    catalog->label_set_count = item_count(c, catalog->label_set_count);
    catalog->label_sets = items(c, catalog->label_sets, catalog->label_set_count, sizeof(sm_label_set));
    for (uint32_t i = 0; i < catalog->label_set_count && c->rc == RC_OK; i++) {
        sm_label_set *set = &catalog->label_sets[i];
        set->count = item_count(c, set->count);
        uint32_t *labels = items(c, set->labels, set->count, sizeof *labels);
        for (uint32_t j = 0; j < set->count && c->rc == RC_OK; j++)
            labels[j] = below(c, labels[j], catalog->name_counts[NAME_LABEL]);
        set->labels = labels;
    }
}

static void code_stream(codec *c, const sm_catalog *catalog, sm_stream_info *stream) {
    code_series(c, &stream->pages);
    code_range(c, catalog, &stream->range);
    stream->vertices = number(c, stream->vertices);
    stream->longest = number(c, stream->longest);
    uint64_t bits;
    memcpy(&bits, &stream->squared_degrees, sizeof bits);
    bits = number(c, bits);
    memcpy(&stream->squared_degrees, &bits, sizeof bits);
    sm_vertex previous = stream->range.first;
    for (unsigned i = 0; i < SM_STREAM_SPLITS; i++) {
        previous += below(c, stream->splits[i] - previous, (uint64_t)stream->range.end - previous + 1);
        stream->splits[i] = previous;
    }
}

static void code_types(codec *c, sm_catalog *catalog) {
    catalog->types = items(c, catalog->types, catalog->name_counts[NAME_TYPE], sizeof(sm_type_info));
    for (uint32_t i = 0; i < catalog->name_counts[NAME_TYPE] && c->rc == RC_OK; i++) {
        sm_type_info *type = &catalog->types[i];
        type->edges = number(c, type->edges);
        type->has_loops = number(c, type->has_loops);
        type->has_parallel = number(c, type->has_parallel);
        type->has_mutual = number(c, type->has_mutual);
        code_stream(c, catalog, &type->streams[DIRECTION_OUT]);
        code_stream(c, catalog, &type->streams[DIRECTION_IN]);
    }
}

static void code_column_name(codec *c, const sm_catalog *catalog, sm_column_name *name) {
    name->type = word(c, name->type);
    name->direction = (sm_direction)below(c, name->direction, DIRECTION_IN + 1);
    name->key = word(c, name->key);
    require(c, name->type < catalog->name_counts[NAME_TYPE] || name->type == SM_NODE_COLUMNS);
    require(c, name->key < catalog->name_counts[NAME_KEY] || name->key >= SM_FIRST_INTERNAL_KEY);
}

static void code_columns(codec *c, sm_catalog *catalog) {
    catalog->column_count = item_count(c, catalog->column_count);
    catalog->columns = items(c, catalog->columns, catalog->column_count, sizeof(sm_column_info));
    for (uint32_t i = 0; i < catalog->column_count && c->rc == RC_OK; i++) {
        sm_column_info *column = &catalog->columns[i];
        code_column_name(c, catalog, &column->name);
        require(c, i == 0 || sm_column_name_order(column[-1].name, column->name) < 0);
        column->values = number(c, column->values);
        column->kinds = word(c, column->kinds);
        column->indexed = number(c, column->indexed);
        column->has_repeats = number(c, column->has_repeats);
        column->labels_with_repeats = number(c, column->labels_with_repeats);
        code_series(c, &column->pages);
        code_series(c, &column->id_pages);
    }
}

static void code_vertex_codes(codec *c, sm_catalog *catalog) {
    catalog->code_bytes = below(c, catalog->code_bytes, SM_MOST_CODE_BYTES + 1);
    code_series(c, &catalog->code_pages);
    require(c, catalog->code_bytes % SM_CODE_BYTES_STEP == 0);
    require(c, catalog->code_bytes || !catalog->code_pages.end);
}

static void code_index(codec *c, const sm_catalog *catalog, sm_index_definition *index) {
    uint32_t length = item_count(c, c->arena ? 0 : (uint32_t)strlen(index->name));
    if (c->out) memcpy(c->out + c->at, index->name, length);
    if (c->arena && !(index->name = sm_arena_copy(c->arena, c->in + c->at, length))) c->rc = RC_LIMIT;
    c->at += length;
    sm_index_definition same = *index; /* others may be reading the one that is encoded */
    same.is_unique = number(c, same.is_unique);
    same.label = below(c, same.label, catalog->name_counts[NAME_LABEL]);
    same.key_count = 1 + below(c, same.key_count - 1, SM_MOST_INDEX_KEYS);
    for (uint32_t i = 0; i < same.key_count; i++)
        same.keys[i] = below(c, same.keys[i], catalog->name_counts[NAME_KEY]);
    if (c->arena) *index = same;
}

static void code_indexes(codec *c, sm_catalog *catalog) {
    catalog->index_count = item_count(c, catalog->index_count);
    catalog->indexes = items(c, catalog->indexes, catalog->index_count, sizeof(sm_index_definition));
    for (uint32_t i = 0; i < catalog->index_count && c->rc == RC_OK; i++)
        code_index(c, catalog, &catalog->indexes[i]);
    for (uint32_t i = 0; i < catalog->column_count && c->rc == RC_OK; i++) {
        sm_column_info *column = &catalog->columns[i];
        if ((column->is_ordered = sm_catalog_orders(catalog, column->name)))
            code_series(c, &column->order_pages);
    }
}

/* In this order. A catalog may end before those with even tags. */
static const struct {
    uint64_t tag;
    void (*code)(codec *c, sm_catalog *catalog);
} sections[] = {{1, code_totals}, {3, code_names},    {5, code_labels},        {7, code_label_sets},
                {9, code_types},  {11, code_columns}, {12, code_vertex_codes}, {14, code_indexes}};

size_t sm_catalog_encode(const sm_catalog *catalog, uint8_t *out) {
    sm_catalog same = *catalog; /* encoding stores each field back unchanged */
    codec c = {0};
    c.out = out;
    for (size_t i = 0; i < SM_COUNT_OF(sections); i++) {
        codec measure = {0};
        sections[i].code(&measure, &same);
        number(&c, sections[i].tag);
        number(&c, measure.at);
        sections[i].code(&c, &same);
    }
    return c.at;
}

sm_rc sm_catalog_decode(const uint8_t *bytes, size_t length, sm_arena *arena, sm_catalog *out) {
    codec c = {.arena = arena, .in = bytes, .end = length};
    size_t known = 0;
    out->code_bytes = SM_DEFAULT_CODE_BYTES;
    while (c.at < length && c.rc == RC_OK) {
        uint64_t tag = read_number(&c);
        size_t body = item_count(&c, 0);
        c.end = c.at + body;
        if (known < SM_COUNT_OF(sections) && tag == sections[known].tag)
            sections[known++].code(&c, out);
        else
            require(&c, tag % 2 == 0);
        c.at = c.end;
        c.end = length;
    }
    require(&c, known == SM_COUNT_OF(sections) || sections[known].tag % 2 == 0);
    return c.rc;
}
