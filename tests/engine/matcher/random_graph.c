#include <stdlib.h>

#include "tests/engine/matcher/model.h"

/* The engine takes shortcuts where a type lacks loops, parallel edges or mutual pairs, so every combination
 * must come up. */
typedef struct {
    bool loops, parallel, mutual;
    bool across_types; /* the last two hold whatever the types are */
    bool mixed, string_ids;
} graph_traits;

datum random_datum(sm_random *random, bool mixed) {
    int number = below(random, 4);
    if (!mixed || below(random, 3)) return (datum){DATUM_INTEGER, number};
    if (one_in(random, 2)) return (datum){DATUM_STRING, number};
    return (datum){DATUM_FLOAT, number + 0.5 * below(random, 2)};
}

static datum random_property(sm_random *random, bool mixed) {
    return one_in(random, 6) ? (datum){DATUM_NULL, 0} : random_datum(random, mixed);
}

static void add_nodes(sm_random *random, graph *g, graph_traits traits) {
    int labelling = below(random, 4);
    int next_ids[2] = {0, 0};
    bool spaces_follow_labels = below(random, 3);
    for (int i = 0; i < g->node_count; i++) {
        graph_node *node = &g->nodes[i];
        node->n = random_property(random, traits.mixed);
        if (labelling == 0)
            node->labels = 1U << below(random, 3);
        else
            node->labels = (unsigned)below(random, 8) | (labelling == 1);
        node->space = (spaces_follow_labels ? (int)node->labels / 2 : below(random, 2)) % g->space_count;
        node->id = (datum){traits.string_ids ? DATUM_STRING : DATUM_INTEGER, next_ids[node->space]++};
    }
}

static bool is_allowed(const graph *g, graph_edge edge, graph_traits traits) {
    if (edge.from == edge.to && !traits.loops) return false;
    const graph_node *from = &g->nodes[edge.from];
    for (int i = 0; i < from->degree; i++) {
        const graph_edge *old = &g->edges[from->incident[i]];
        if (old->type != edge.type && !traits.across_types) continue;
        if (!traits.parallel && old->from == edge.from && old->to == edge.to) return false;
        if (!traits.mutual && old->from == edge.to && old->to == edge.from && edge.from != edge.to)
            return false;
    }
    return true;
}

static void attach(graph_node *node, int edge) {
    node->incident = reallocarray(node->incident, (size_t)node->degree + 1, sizeof *node->incident);
    assert_non_null(node->incident);
    node->incident[node->degree++] = edge;
}

/* Beyond tiny graphs, ends are near each other or at a hub, so that there are cycles and long lists. */
static graph_edge random_ends(sm_random *random, const graph *g, graph_size size) {
    if (g->edge_count && one_in(random, 10)) return g->edges[below(random, g->edge_count)];
    int from = below(random, g->node_count), to = below(random, g->node_count);
    if (size == GRAPH_HUBS && one_in(random, 3))
        to = below(random, 1 + below(random, 5));
    else if (size == GRAPH_LARGE && one_in(random, 60))
        to = below(random, 20);
    else if (size != GRAPH_TINY && !one_in(random, 5))
        to = (from + below(random, 9)) % g->node_count;
    return (graph_edge){.from = from, .to = to};
}

static void add_edges(sm_random *random, graph *g, graph_size size, int attempts, graph_traits traits) {
    for (int i = 0; i < attempts; i++) {
        graph_edge ends = random_ends(random, g, size);
        bool turned = one_in(random, 2);
        graph_edge edge = {.from = turned ? ends.to : ends.from, .to = turned ? ends.from : ends.to};
        edge.type = below(random, 1 + below(random, g->type_count));
        edge.w = random_property(random, traits.mixed);
        if (!is_allowed(g, edge, traits)) continue;
        attach(&g->nodes[edge.from], g->edge_count);
        if (edge.to != edge.from) attach(&g->nodes[edge.to], g->edge_count);
        g->edges[g->edge_count++] = edge;
    }
}

graph random_graph(sm_random *random, graph_size size) {
    graph_traits traits = {0};
    bool simple = one_in(random, 4);
    traits.loops = !simple && !one_in(random, 3);
    traits.parallel = !simple && !one_in(random, 3);
    traits.mutual = !simple && !one_in(random, 3);
    traits.across_types = one_in(random, 2);
    traits.mixed = one_in(random, 2);
    traits.string_ids = one_in(random, 5);

    static const struct {
        int least_nodes, more_nodes, least_density, more_density;
    } sizes[] = {[GRAPH_TINY] = {2, 12, 1, 6},
                 [GRAPH_HUBS] = {60, 300, 1, 6},
                 [GRAPH_WIDE] = {600, 2000, 1, 2},
                 [GRAPH_LARGE] = {30000, 10000, 3, 1}};
    graph g = {.node_count = sizes[size].least_nodes + below(random, sizes[size].more_nodes)};
    g.type_count = 1 + below(random, 3);
    g.space_count = 1 + one_in(random, 4);
    int attempts = g.node_count * (sizes[size].least_density + below(random, sizes[size].more_density));
    g.nodes = calloc((size_t)g.node_count, sizeof *g.nodes);
    g.edges = calloc((size_t)attempts, sizeof *g.edges);
    assert_true(g.nodes && g.edges);
    add_nodes(random, &g, traits);
    add_edges(random, &g, size, attempts, traits);
    return g;
}

void free_graph(graph *g) {
    for (int i = 0; i < g->node_count; i++) free(g->nodes[i].incident);
    free(g->nodes);
    free(g->edges);
}

static const char *const column_types[] = {
    [DATUM_INTEGER] = "long", [DATUM_FLOAT] = "double", [DATUM_STRING] = "string"};

static bool belongs_in(datum value, datum_kind file) {
    return value.kind == file || (value.kind == DATUM_NULL && file == DATUM_INTEGER);
}

static void write_cell(FILE *file, datum value, char after) {
    if (value.kind == DATUM_STRING)
        fprintf(file, STRING_FORMAT, (int)value.number);
    else if (value.kind != DATUM_NULL)
        fprintf(file, "%g", value.number);
    fputc(after, file);
}

void write_node_file(FILE *file, const graph *g, datum_kind kind, int space) {
    fprintf(file, "id:ID(S%d),:LABEL,u:long,n:%s\n", space, column_types[kind]);
    for (const graph_node *node = g->nodes; node < g->nodes + g->node_count; node++) {
        if (!belongs_in(node->n, kind) || node->space != space) continue;
        write_cell(file, node->id, ',');
        for (int label = 0; node->labels >> label; label++)
            if (node->labels >> label & 1)
                fprintf(file, "%c%s", LABEL_NAMES[label], node->labels >> label > 1 ? ";" : "");
        fprintf(file, ",%d,", (int)(node - g->nodes));
        write_cell(file, node->n, '\n');
    }
}

void write_edge_file(FILE *file, const graph *g, datum_kind kind, int from_space, int to_space) {
    fprintf(file, ":START_ID(S%d),:END_ID(S%d),:TYPE,k:long,w:%s\n", from_space, to_space,
            column_types[kind]);
    for (int i = 0; i < g->edge_count; i++) {
        const graph_edge *edge = &g->edges[i];
        if (!belongs_in(edge->w, kind) || g->nodes[edge->from].space != from_space ||
            g->nodes[edge->to].space != to_space)
            continue;
        write_cell(file, g->nodes[edge->from].id, ',');
        write_cell(file, g->nodes[edge->to].id, ',');
        fprintf(file, "%c,%d,", TYPE_NAMES[edge->type], i);
        write_cell(file, edge->w, '\n');
    }
}
