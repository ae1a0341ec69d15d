/* The search binds the start node, then goes right to the end of the path, and then left. */
#include "engine/exec/write/merge.h"

#include <math.h>

#include "engine/exec/write/node_finder.h"
#include "index/iterators.h"
#include "storage/runtime/memory.h"

struct sm_merger {
    sm_writer *writer;
    const sm_creation *creation;
    sm_node_finder *finders; /* by node */
    sm_value *maps;          /* by element, for the current row */
    sm_value *path;          /* by element; null where the search has not been */
    uint32_t start;
    sm_value *matches; /* whole paths */
    size_t match_count, capacity;
};

/* One relationship of the search, between the elements `from`, which is bound, and `to`. */
typedef struct {
    sm_merger *merger;
    uint32_t from, at, to;
    sm_vertex source;
} hop;

static sm_rc extend(sm_merger *merger, uint32_t reached);

typedef struct {
    const sm_creation *creation;
    bool reads_own;
} own_reads;

static void note_read(void *context, uint32_t slot) {
    own_reads *reads = context;
    for (uint32_t i = 0; i < reads->creation->count; i++)
        reads->reads_own |=
            reads->creation->elements[i].is_new && reads->creation->elements[i].ast->slot == slot;
}

sm_rc sm_merger_create(sm_writer *writer, sm_arena *arena, const sm_creation *creation, sm_merger **out) {
    own_reads reads = {creation, false};
    for (uint32_t i = 0; i < creation->count; i++)
        sm_ast_visit_slots(creation->elements[i].properties.ast, note_read, &reads);
    if (reads.reads_own)
        return sm_unsupported_at(writer->job, writer->prepared->statement, creation->ast->span,
                                 "a property in MERGE that reads the same pattern's variables");
    sm_merger merger = {.writer = writer, .creation = creation};
    SM_CHECK(SM_NEW(arena, merger.finders, creation->count / 2 + 1));
    SM_CHECK(SM_NEW(arena, merger.maps, creation->count));
    SM_CHECK(SM_NEW(arena, merger.path, creation->count));
    for (uint32_t i = 0; i < creation->count; i += 2)
        merger.finders[i / 2] = (sm_node_finder){.writer = writer, .element = &creation->elements[i]};
    return (*out = sm_arena_copy(arena, &merger, sizeof merger)) ? RC_OK : RC_LIMIT;
}

void sm_merger_release(sm_merger *merger) {
    if (!merger) return;
    for (uint32_t i = 0; i <= merger->creation->count / 2; i++) sm_node_finder_release(&merger->finders[i]);
    sm_free(merger->matches);
}

static sm_rc has_properties(const sm_merger *merger, const sm_value *element, const sm_value *map,
                            bool *out) {
    sm_eval *eval = merger->writer->eval;
    const sm_catalog *catalog = sm_store_catalog(merger->writer->run->store);
    sm_arena_mark mark = sm_arena_here(&eval->scratch);
    for (size_t i = 0; i < sm_value_item_count(map) && *out; i += 2) {
        uint32_t key = sm_catalog_find_name(catalog, NAME_KEY, map->items[i].text, map->items[i].length);
        sm_value value;
        SM_CHECK(element->kind == VALUE_EDGE
                     ? sm_read_edge_property(eval->reader, element->edge, key, &eval->scratch, &value)
                     : sm_read_column(eval->reader, sm_catalog_find_column(catalog, sm_node_column(key)),
                                      element->node, &eval->scratch, &value));
        *out = sm_value_compare(COMPARE_EQ, &value, &map->items[i + 1]) == TRUTH_TRUE;
    }
    sm_arena_rewind(&eval->scratch, mark);
    return RC_OK;
}

static sm_rc node_fits(const sm_merger *merger, uint32_t at, sm_vertex vertex, bool *out) {
    const sm_created_element *element = &merger->creation->elements[at];
    sm_value node = sm_node(vertex);
    *out = true;
    SM_CHECK(has_properties(merger, &node, &merger->maps[at], out));
    for (uint32_t i = 0; i < element->ast->name_count && *out; i++)
        SM_CHECK(sm_read_has_label(merger->writer->eval->reader, vertex, element->names[i], out));
    return RC_OK;
}

/* The vertex that the node must be, from the row or from another place in the path; else SM_NONE. */
static sm_vertex known_vertex(const sm_merger *merger, uint32_t at) {
    const sm_created_element *elements = merger->creation->elements;
    if (elements[at].ast->is_bound) return merger->writer->eval->row[elements[at].ast->slot].node;
    for (uint32_t i = 0; elements[at].ast->variable.text && i < merger->creation->count; i += 2)
        if (elements[i].ast->slot == elements[at].ast->slot && merger->path[i].kind == VALUE_NODE)
            return merger->path[i].node;
    return SM_NONE;
}

static sm_rc try_edge(void *context, sm_edge edge) {
    const hop *h = context;
    sm_merger *merger = h->merger;
    sm_value value = sm_relationship(edge, h->source);
    bool fits = true;
    for (uint32_t i = 1; i < merger->creation->count; i += 2)
        fits &= merger->path[i].kind == VALUE_NULL || merger->path[i].edge != edge;
    SM_CHECK(has_properties(merger, &value, &merger->maps[h->at], &fits));
    if (!fits) return RC_OK;
    merger->path[h->at] = value;
    sm_rc rc = extend(merger, h->to);
    merger->path[h->at] = sm_null();
    return rc;
}

static bool allows(const hop *h, sm_direction direction) {
    sm_ast_arrow arrow = h->merger->creation->ast->relationships[h->at / 2].arrow;
    return arrow == ARROW_EITHER ||
           ((arrow == ARROW_RIGHT) == (h->to > h->from)) == (direction == DIRECTION_OUT);
}

static sm_rc try_far_end(void *context, sm_vertex far) {
    hop *h = context;
    sm_merger *merger = h->merger;
    sm_vertex near = merger->path[h->from].node;
    uint32_t type = merger->creation->elements[h->at].names[0];
    bool fits;
    SM_CHECK(node_fits(merger, h->to, far, &fits));
    merger->path[h->to] = sm_node(far);
    for (sm_direction direction = DIRECTION_OUT; fits && direction <= DIRECTION_IN; direction++) {
        if (!allows(h, direction)) continue;
        h->source = direction == DIRECTION_OUT ? near : far;
        SM_CHECK(sm_edges_between(&merger->writer->edges, type, h->source,
                                  direction == DIRECTION_OUT ? far : near, try_edge, h));
        fits = near != far;
    }
    merger->path[h->to] = sm_null();
    return RC_OK;
}

static sm_rc open_neighbours(const hop *h, sm_direction direction, sm_neighbour_scan **out) {
    const sm_merger *merger = h->merger;
    const sm_created_element *elements = merger->creation->elements;
    return sm_neighbour_scan_open(merger->writer->job, merger->writer->run->store, merger->path[h->from].node,
                                  elements[h->at].names[0], direction,
                                  elements[h->to].ast->name_count ? elements[h->to].names[0] : SM_NONE, out);
}

static sm_rc has_at_most_neighbours(const hop *h, uint64_t most, bool *out) {
    uint64_t count = 0;
    for (sm_direction direction = DIRECTION_OUT; direction <= DIRECTION_IN; direction++) {
        if (!allows(h, direction)) continue;
        sm_neighbour_scan *scan;
        sm_vertex far;
        sm_rc rc = RC_OK;
        SM_CHECK(open_neighbours(h, direction, &scan));
        while (count <= most && (rc = sm_neighbour_scan_next(scan, &far, NULL)) == RC_OK && far != SM_NONE)
            count++;
        sm_neighbour_scan_close(scan);
        SM_CHECK(rc);
    }
    *out = count <= most;
    return RC_OK;
}

/* The near end may be a hub, and the far end's values may be common. So both ways get ever longer turns. */
static sm_rc is_lookup_shorter(const hop *h, sm_node_finder *finder, bool *out) {
    const sm_value *map = &h->merger->maps[h->to];
    bool has_few = false;
    *out = false;
    for (uint64_t most = SM_FEW_NODES; !has_few && !*out && sm_node_finder_looks_up(finder, map);
         most *= SM_FEW_NODES) {
        SM_CHECK(sm_node_finder_has_at_most(finder, map, most, out));
        if (!*out) SM_CHECK(has_at_most_neighbours(h, most, &has_few));
    }
    return RC_OK;
}

static sm_rc try_neighbours(hop *h, sm_direction direction) {
    sm_rc rc = RC_OK;
    sm_merger *merger = h->merger;
    sm_vertex near = merger->path[h->from].node, far;
    sm_neighbour_scan *scan;
    uint64_t tried = 0;
    SM_CHECK(open_neighbours(h, direction, &scan));
    for (;; tried++) {
        sm_edge edge;
        bool fits;
        SM_TRY(sm_neighbour_scan_next(scan, &far, &edge));
        if (far == SM_NONE) break;
        if (far == near && direction == DIRECTION_IN && allows(h, DIRECTION_OUT)) continue;
        SM_TRY(node_fits(merger, h->to, far, &fits));
        merger->path[h->to] = sm_node(far);
        h->source = direction == DIRECTION_OUT ? near : far;
        if (fits) SM_TRY(try_edge(h, edge));
    }
done:
    sm_node_finder_spend(&merger->finders[h->to / 2], tried);
    merger->path[h->to] = sm_null();
    sm_neighbour_scan_close(scan);
    return rc;
}

static sm_rc keep_match(sm_merger *merger) {
    size_t count = merger->creation->count;
    SM_CHECK(sm_grow(merger->writer->job, &merger->matches, &merger->capacity,
                     (merger->match_count + 1) * count, sizeof(sm_value), "the matches of MERGE"));
    memcpy(merger->matches + merger->match_count++ * count, merger->path, count * sizeof(sm_value));
    return RC_OK;
}

static sm_rc extend(sm_merger *merger, uint32_t reached) {
    SM_CHECK(sm_job_check(merger->writer->job));
    hop h = {merger, reached, reached + 1, reached + 2, SM_NONE};
    if (reached < merger->start || h.at == merger->creation->count) {
        h.from = SM_MIN(reached, merger->start);
        if (h.from == 0) return keep_match(merger);
        h.at = h.from - 1;
        h.to = h.from - 2;
    }
    sm_vertex known = known_vertex(merger, h.to);
    if (known != SM_NONE) return try_far_end(&h, known);
    sm_node_finder *finder = &merger->finders[h.to / 2];
    bool looks_up;
    SM_CHECK(is_lookup_shorter(&h, finder, &looks_up));
    if (looks_up) return sm_node_finder_visit(finder, &merger->maps[h.to], try_far_end, &h);
    for (sm_direction direction = DIRECTION_OUT; direction <= DIRECTION_IN; direction++)
        if (allows(&h, direction)) SM_CHECK(try_neighbours(&h, direction));
    return RC_OK;
}

static sm_rc try_start(void *context, sm_vertex vertex) {
    sm_merger *merger = context;
    bool fits;
    SM_CHECK(node_fits(merger, merger->start, vertex, &fits));
    merger->path[merger->start] = sm_node(vertex);
    return fits ? extend(merger, merger->start) : RC_OK;
}

static unsigned merit_as_start(const sm_merger *merger, uint32_t at) {
    const sm_ast_element *node = merger->creation->elements[at].ast;
    if (node->is_bound) return 4;
    if (sm_node_finder_has_index(&merger->finders[at / 2], &merger->maps[at])) return 3;
    return sm_value_item_count(&merger->maps[at]) ? 2 : node->name_count != 0;
}

static sm_rc find_matches(sm_merger *merger) {
    merger->match_count = merger->start = 0;
    memset(merger->path, 0, merger->creation->count * sizeof *merger->path);
    for (uint32_t at = 2; at < merger->creation->count; at += 2)
        if (merit_as_start(merger, at) > merit_as_start(merger, merger->start)) merger->start = at;
    sm_vertex known = known_vertex(merger, merger->start);
    if (known != SM_NONE) return try_start(merger, known);
    return sm_node_finder_visit(&merger->finders[merger->start / 2], &merger->maps[merger->start], try_start,
                                merger);
}

static sm_rc evaluate_element(sm_merger *merger, uint32_t at) {
    const sm_created_element *element = &merger->creation->elements[at];
    sm_value *map = &merger->maps[at];
    if (element->ast->is_bound) return sm_creation_check_end(merger->writer, element);
    SM_CHECK(sm_written_evaluate(merger->writer, &element->properties, map));
    for (size_t i = 0; i < sm_value_item_count(map); i += 2) {
        const sm_value *key = &map->items[i], *value = key + 1;
        if (value->kind == VALUE_NULL || (value->kind == VALUE_FLOAT && isnan(value->real)))
            return SM_WRITE_ERROR(
                merger->writer, element->ast->span, "It equals nothing. Set it in ON CREATE instead.",
                "cannot merge with %s as the value of \"%.*s\"", value->kind == VALUE_NULL ? "null" : "NaN",
                (int)SM_MIN(key->length, 80), key->text);
    }
    return RC_OK;
}

sm_rc sm_merger_run(sm_merger *merger, sm_merge_sequel proceed, void *context) {
    const sm_creation *creation = merger->creation;
    sm_eval *eval = merger->writer->eval;
    for (uint32_t at = 0; at < creation->count; at++) SM_CHECK(evaluate_element(merger, at));
    SM_CHECK(find_matches(merger));
    if (!merger->match_count) {
        SM_CHECK(sm_creation_run(merger->writer, creation, merger->maps));
        return proceed(context, true);
    }
    sm_arena_mark mark = sm_arena_here(&eval->scratch);
    for (size_t i = 0; i < merger->match_count; i++) {
        for (uint32_t at = 0; at < creation->count; at++)
            eval->row[creation->elements[at].ast->slot] = merger->matches[i * creation->count + at];
        SM_CHECK(sm_creation_bind_path(merger->writer, creation));
        SM_CHECK(proceed(context, false));
        sm_arena_rewind(&eval->scratch, mark);
    }
    return RC_OK;
}
