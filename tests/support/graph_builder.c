#include "tests/support/graph_builder.h"

#include <stdlib.h>
#include <string.h>

#include "index/build.h"

typedef struct {
    sm_column_name column;
    uint64_t row;
    sm_value value;
} cell;

typedef struct {
    uint32_t type;
    uint64_t entry;
    size_t edge;
} stream_entry;

typedef struct {
    const sm_test_graph *graph;
    sm_loader *loader;
    cell *cells; /* of every column; sorted and written last */
    size_t cell_count;
    stream_entry *entries;
    uint64_t *out_positions; /* by edge */
    uint32_t *labels;
} builder;

static sm_test_vertex vertex_at(const sm_test_graph *graph, sm_vertex vertex) {
    return graph->vertices ? graph->vertices[vertex] : (sm_test_vertex){0};
}

static sm_rc allocate(sm_job *job, builder *b) {
    const sm_test_graph *graph = b->graph;
    size_t cells = graph->vertex_count + graph->edge_count, labels = 0;
    for (sm_vertex v = 0; v < graph->vertex_count; v++) {
        cells += vertex_at(graph, v).property_count;
        labels = SM_MAX(labels, vertex_at(graph, v).label_count);
    }
    for (size_t i = 0; i < graph->edge_count; i++) cells += 2 * (size_t)graph->edges[i].property_count;
    b->cells = calloc(cells + 1, sizeof *b->cells);
    b->entries = calloc(graph->edge_count + 1, sizeof *b->entries);
    b->out_positions = calloc(graph->edge_count + 1, sizeof *b->out_positions);
    b->labels = calloc(labels + 1, sizeof *b->labels);
    if (b->cells && b->entries && b->out_positions && b->labels) return RC_OK;
    sm_fail(job, RC_LIMIT, NULL, "no memory for the test graph");
    return RC_LIMIT;
}

static sm_rc name(builder *b, sm_name_kind kind, const char *text, uint32_t *out) {
    return sm_loader_name(b->loader, kind, text, strlen(text), out);
}

static void add_integer(builder *b, sm_column_name column, uint64_t row, uint64_t integer) {
    b->cells[b->cell_count++] = (cell){column, row, sm_integer((int64_t)integer)};
}

static sm_rc add_properties(builder *b, sm_column_name column, uint64_t row,
                            const sm_test_property *properties, uint32_t count) {
    for (uint32_t i = 0; i < count; i++) {
        SM_CHECK(name(b, NAME_KEY, properties[i].key, &column.key));
        b->cells[b->cell_count++] = (cell){column, row, properties[i].value};
    }
    return RC_OK;
}

static int compare(uint64_t a, uint64_t b) {
    return (a > b) - (a < b);
}

static int label_order(const void *a, const void *b) {
    return compare(*(const uint32_t *)a, *(const uint32_t *)b);
}

static sm_rc add_vertex(builder *b, sm_vertex id) {
    sm_test_vertex vertex = vertex_at(b->graph, id);
    for (uint32_t i = 0; i < vertex.label_count; i++)
        SM_CHECK(name(b, NAME_LABEL, vertex.labels[i], &b->labels[i]));
    qsort(b->labels, vertex.label_count, sizeof *b->labels, label_order);
    uint32_t set;
    SM_CHECK(sm_loader_label_set(b->loader, b->labels, vertex.label_count, &set));
    sm_column_name column = {SM_NODE_COLUMNS, DIRECTION_OUT, SM_KEY_LABEL_SET};
    add_integer(b, column, id, set);
    return add_properties(b, column, id, vertex.properties, vertex.property_count);
}

static int entry_order(const void *left, const void *right) {
    const stream_entry *a = left, *b = right;
    if (a->type != b->type) return compare(a->type, b->type);
    return a->entry != b->entry ? compare(a->entry, b->entry) : compare(a->edge, b->edge);
}

static sm_rc add_entry(builder *b, sm_direction direction, const stream_entry *entry, uint64_t position) {
    const sm_test_edge *edge = &b->graph->edges[entry->edge];
    sm_column_name column = {entry->type, direction, SM_KEY_OUT_POSITION};
    if (direction == DIRECTION_IN) {
        add_integer(b, column, position, b->out_positions[entry->edge]);
    } else {
        b->out_positions[entry->edge] = position;
        if (b->graph->edge_ids) b->graph->edge_ids[entry->edge] = sm_edge_at(entry->type, position);
    }
    return add_properties(b, column, position, edge->properties, edge->property_count);
}

/* Writes the stream that begins at `*at`, and moves past it. */
static sm_rc write_stream(builder *b, sm_direction direction, size_t *at) {
    size_t first = *at;
    uint32_t type = b->entries[first].type;
    sm_stream_writer *writer;
    sm_rc rc = sm_stream_writer_open(b->loader, type, direction, &writer);
    for (; rc == RC_OK && *at < b->graph->edge_count && b->entries[*at].type == type; ++*at) {
        rc = sm_stream_writer_add(writer, &b->entries[*at].entry, 1);
        if (rc == RC_OK) rc = add_entry(b, direction, &b->entries[*at], *at - first);
    }
    sm_rc closed = sm_stream_writer_close(writer);
    return rc != RC_OK ? rc : closed;
}

static sm_rc write_streams(builder *b, sm_direction direction) {
    for (size_t i = 0; i < b->graph->edge_count; i++) {
        const sm_test_edge *edge = &b->graph->edges[i];
        uint64_t source = edge->source, target = edge->target;
        b->entries[i] =
            (stream_entry){0, direction == DIRECTION_OUT ? source << 32 | target : target << 32 | source, i};
        SM_CHECK(name(b, NAME_TYPE, edge->type, &b->entries[i].type));
    }
    qsort(b->entries, b->graph->edge_count, sizeof *b->entries, entry_order);
    for (size_t at = 0; at < b->graph->edge_count;) SM_CHECK(write_stream(b, direction, &at));
    return RC_OK;
}

static int cell_order(const void *left, const void *right) {
    const cell *a = left, *b = right;
    int order = sm_column_name_order(a->column, b->column);
    return order ? order : compare(a->row, b->row);
}

static sm_rc write_column(builder *b, size_t *at) {
    sm_column_name column = b->cells[*at].column;
    sm_column_writer *writer;
    sm_rc rc = sm_column_writer_open(b->loader, column, &writer);
    for (; rc == RC_OK && *at < b->cell_count && sm_column_name_order(b->cells[*at].column, column) == 0;
         ++*at)
        rc = sm_column_writer_add(writer, b->cells[*at].row, &b->cells[*at].value);
    sm_rc closed = sm_column_writer_close(writer);
    return rc != RC_OK ? rc : closed;
}

static sm_rc load(sm_job *job, builder *b) {
    const sm_test_graph *graph = b->graph;
    for (sm_vertex v = 0; v < graph->vertex_count; v++) SM_CHECK(add_vertex(b, v));
    SM_CHECK(write_streams(b, DIRECTION_OUT));
    SM_CHECK(write_streams(b, DIRECTION_IN));
    qsort(b->cells, b->cell_count, sizeof *b->cells, cell_order);
    for (size_t at = 0; at < b->cell_count;) SM_CHECK(write_column(b, &at));
    uint32_t id_key = SM_NONE;
    if (graph->id_key) SM_CHECK(name(b, NAME_KEY, graph->id_key, &id_key));
    SM_CHECK(sm_loader_seal(b->loader, graph->vertex_count));
    SM_CHECK(sm_index_build(job, b->loader, &id_key, graph->id_key ? 1 : 0));
    return sm_loader_publish(b->loader);
}

sm_rc sm_test_graph_build(sm_job *job, const char *path, const sm_test_graph *graph) {
    sm_rc rc = RC_OK;
    builder b = {.graph = graph};
    SM_TRY(allocate(job, &b));
    SM_TRY(sm_loader_create(job, path, LOAD_REPLACE, &b.loader));
    rc = load(job, &b);
done:
    sm_loader_release(b.loader);
    free(b.cells);
    free(b.entries);
    free(b.out_positions);
    free(b.labels);
    return rc;
}
