#include "engine/report/drawing.h"

#include "engine/cypher/parser.h"

#define MOST_VERTICES 1024 /* in this file, RC_STOP means that there would be more */

/* Colours of vertices and edges. Those of expressions, names and argument positions follow. */
enum { COLOUR_LINK, COLOUR_SOURCE, COLOUR_TARGET, COLOUR_PART, COLOUR_FIRST_FREE };

typedef enum {
    SHAPE_WHOLE,
    SHAPE_OPERATOR,
    SHAPE_RELATIONSHIP,
    SHAPE_NODE,
    SHAPE_POSITION,
    SHAPE_UNLIKE
} shape_kind;

/* What a colour stands for. */
typedef struct {
    shape_kind kind;
    const sm_ast_expr *expr;
    uint32_t number; /* the slot that a whole expression reads, or a position */
    const sm_ast_relationship *rel;
    const sm_ast_element *element;
} shape;

typedef struct {
    sm_arena *arena;
    const sm_outline *outline;
    shape *shapes;
    uint32_t shape_count;
    sm_pattern graph;
    uint32_t *vertex_colours, *edge_colours;
    uint32_t *vertices; /* by slot */
    bool *is_read;      /* by slot: a condition reads it */
    sm_indexes *marks;  /* by node: the colours of the conditions on it alone */
} drawing;

static bool has_names(const sm_ast_element *all, const sm_ast_element *some) {
    for (uint32_t i = 0; i < some->name_count; i++) {
        uint32_t k = 0;
        while (k < all->name_count && !sm_ast_same_name(&all->names[k], &some->names[i])) k++;
        if (k == all->name_count) return false;
    }
    return true;
}

static bool are_same_operator(const sm_ast_expr *a, const sm_ast_expr *b) {
    sm_ast_expr bare[] = {*a, *b};
    for (int i = 0; i < 2; i++) {
        bare[i].arg_count = 0;
        bare[i].pattern = NULL;
    }
    return sm_ast_equal(&bare[0], &bare[1], SM_NONE, SM_NONE);
}

static bool are_alike(const shape *a, const shape *b) {
    if (a->kind != b->kind || a->kind == SHAPE_UNLIKE) return false;
    if (a->kind == SHAPE_POSITION) return a->number == b->number;
    if (a->kind == SHAPE_OPERATOR) return are_same_operator(a->expr, b->expr);
    if (a->kind == SHAPE_WHOLE)
        return (a->number == SM_NONE) == (b->number == SM_NONE) &&
               sm_ast_equal(a->expr, b->expr, a->number, b->number);
    if (!has_names(a->element, b->element) || !has_names(b->element, a->element)) return false;
    return a->kind == SHAPE_NODE || (a->number == b->number && a->rel->least_hops == b->rel->least_hops &&
                                     a->rel->most_hops == b->rel->most_hops);
}

static sm_rc colour_of(drawing *d, shape wanted, uint32_t *out) {
    uint32_t found = 0;
    SM_CHECK(sm_job_check(d->arena->job));
    while (found < d->shape_count && !are_alike(&d->shapes[found], &wanted)) found++;
    *out = COLOUR_FIRST_FREE + found;
    if (found < d->shape_count) return RC_OK;
    SM_CHECK(SM_APPEND(d->arena, d->shapes, d->shape_count));
    d->shapes[found] = wanted;
    return RC_OK;
}

static sm_rc add_vertex(drawing *d, shape look, uint32_t *out) {
    if (d->graph.node_count == MOST_VERTICES) return RC_STOP;
    *out = d->graph.node_count++;
    return colour_of(d, look, &d->vertex_colours[*out]);
}

static sm_rc add_edge(drawing *d, uint32_t from, uint32_t to, uint32_t colour, bool is_directed) {
    uint32_t count = d->graph.rel_count;
    SM_CHECK(SM_APPEND(d->arena, d->edge_colours, count));
    SM_CHECK(SM_APPEND(d->arena, d->graph.rels, d->graph.rel_count));
    d->edge_colours[count - 1] = colour;
    d->graph.rels[count - 1] = (sm_pattern_rel){.from = from, .to = to, .is_directed = is_directed};
    return RC_OK;
}

/* ---- Conditions ---- */

typedef struct {
    drawing *d;
    sm_indexes slots;
    sm_rc rc;
} reads;

static void note_read(void *context, uint32_t slot) {
    reads *r = context;
    if (r->rc == RC_OK) r->rc = sm_indexes_add(r->d->arena, &r->slots, slot);
}

static sm_rc find_reads(drawing *d, const sm_ast_expr *expr, sm_indexes *out) {
    reads found = {.d = d};
    sm_ast_visit_slots(expr, note_read, &found);
    *out = found.slots;
    return found.rc;
}

static sm_rc draw_expr(drawing *d, const sm_ast_expr *expr, uint32_t *out);
static sm_rc draw_pattern(drawing *d, const sm_ast_pattern *pattern, uint32_t owner);

static sm_rc link_at(drawing *d, uint32_t parent, uint32_t position, uint32_t child) {
    uint32_t colour = 0;
    SM_CHECK(colour_of(d, (shape){SHAPE_POSITION, .number = position}, &colour));
    return add_edge(d, parent, child, colour, true);
}

/* a > b is drawn as b < a. */
static sm_rc draw_operator(drawing *d, const sm_ast_expr *expr, uint32_t *out) {
    sm_ast_expr *plain = sm_arena_copy(d->arena, expr, sizeof *expr);
    if (!plain) return RC_LIMIT;
    bool compares = expr->kind == EXPR_COMPARE;
    bool is_mirrored = compares && (expr->comparison == COMPARE_GT || expr->comparison == COMPARE_GE);
    bool commutes = expr->kind == EXPR_AND || expr->kind == EXPR_OR || expr->kind == EXPR_XOR ||
                    expr->kind == EXPR_MULTIPLY ||
                    (compares && (expr->comparison == COMPARE_EQ || expr->comparison == COMPARE_NE));
    if (is_mirrored) plain->comparison = expr->comparison == COMPARE_GT ? COMPARE_LT : COMPARE_LE;
    SM_CHECK(add_vertex(d, (shape){SHAPE_OPERATOR, .expr = plain}, out));
    for (uint32_t i = 0, child = 0; i < expr->arg_count; i++) {
        if (!expr->args[i]) continue;
        SM_CHECK(draw_expr(d, expr->args[i], &child));
        SM_CHECK(link_at(d, *out, commutes ? 0 : i ^ is_mirrored, child));
    }
    return expr->pattern ? draw_pattern(d, expr->pattern, *out) : RC_OK;
}

static bool is_plain_pattern(const sm_ast_expr *expr) {
    return expr->kind == EXPR_PATTERN && expr->pattern->paths[0].kind == PATH_PLAIN;
}

static bool has_pattern(const sm_ast_expr *expr) {
    bool found = expr && is_plain_pattern(expr);
    for (uint32_t i = 0; expr && !found && i < expr->arg_count; i++) found = has_pattern(expr->args[i]);
    return found;
}

/* Loops over several variables, and subqueries, are like nothing else, and so hold what they read in place.
 */
static sm_rc draw_expr(drawing *d, const sm_ast_expr *expr, uint32_t *out) {
    sm_indexes slots;
    SM_CHECK(find_reads(d, expr, &slots));
    bool binds = sm_ast_is_loop(expr->kind) || expr->query || (expr->pattern && !is_plain_pattern(expr));
    if (!binds && (slots.count > 1 || has_pattern(expr))) return draw_operator(d, expr, out);
    shape whole = {slots.count > 1 ? SHAPE_UNLIKE : SHAPE_WHOLE, expr,
                   .number = slots.count ? slots.items[0] : SM_NONE};
    SM_CHECK(add_vertex(d, whole, out));
    for (uint32_t i = 0; i < slots.count; i++) SM_CHECK(link_at(d, *out, i, d->vertices[slots.items[i]]));
    return RC_OK;
}

static sm_rc mark_node(drawing *d, uint32_t node, shape look) {
    uint32_t colour = 0;
    SM_CHECK(colour_of(d, look, &colour));
    return sm_indexes_add(d->arena, &d->marks[node], colour);
}

static sm_rc mark_labels(drawing *d, uint32_t node, sm_ast_name *names, uint32_t count) {
    for (uint32_t i = 0; i < count; i++) {
        sm_ast_element *label;
        SM_CHECK(SM_NEW(d->arena, label, 1));
        *label = (sm_ast_element){.names = &names[i], .name_count = 1};
        SM_CHECK(mark_node(d, node, (shape){SHAPE_NODE, .element = label}));
    }
    return RC_OK;
}

static uint32_t node_in(const drawing *d, const sm_ast_expr *expr) {
    bool is_node = expr->kind == EXPR_VARIABLE && d->vertices[expr->slot] < d->outline->node_count;
    return is_node ? d->vertices[expr->slot] : SM_NONE;
}

static sm_rc draw_condition(drawing *d, const sm_ast_expr *expr) {
    for (uint32_t i = 0; expr->kind == EXPR_AND && i < expr->arg_count; i++)
        SM_CHECK(draw_condition(d, expr->args[i]));
    bool is_implied = expr->kind == EXPR_COMPARE && expr->comparison == COMPARE_NE &&
                      node_in(d, expr->args[0]) != SM_NONE && node_in(d, expr->args[1]) != SM_NONE;
    if (expr->kind == EXPR_AND || is_implied) return RC_OK;
    if (expr->kind == EXPR_HAS_LABELS && node_in(d, expr->args[0]) != SM_NONE)
        return mark_labels(d, node_in(d, expr->args[0]), expr->names, expr->name_count);
    sm_indexes slots;
    uint32_t root = 0;
    SM_CHECK(find_reads(d, expr, &slots));
    if (slots.count == 1 && d->vertices[slots.items[0]] < d->outline->node_count && !has_pattern(expr))
        return mark_node(d, d->vertices[slots.items[0]],
                         (shape){SHAPE_WHOLE, expr, .number = slots.items[0]});
    return draw_expr(d, expr, &root);
}

/* {k: v} is drawn as the condition x.k = v, which belongs to `owner` unless that is SM_NONE. */
static sm_rc draw_properties(drawing *d, const sm_ast_element *element, uint32_t owner) {
    const sm_ast_expr *map = element->properties;
    for (uint32_t i = 0, root = 0; map && i < map->arg_count; i++) {
        struct {
            sm_ast_expr variable, property, equality, *args[3];
        } * c;
        SM_CHECK(SM_NEW(d->arena, c, 1));
        c->args[0] = &c->variable;
        c->args[1] = &c->property;
        c->args[2] = map->args[i];
        c->variable = (sm_ast_expr){EXPR_VARIABLE, .slot = element->slot};
        c->property = (sm_ast_expr){EXPR_PROPERTY, .args = c->args, .arg_count = 1, .name = map->names[i]};
        c->equality =
            (sm_ast_expr){EXPR_COMPARE, .args = c->args + 1, .arg_count = 2, .comparison = COMPARE_EQ};
        SM_CHECK(owner == SM_NONE ? draw_condition(d, &c->equality) : draw_expr(d, &c->equality, &root));
        if (owner != SM_NONE) SM_CHECK(add_edge(d, owner, root, COLOUR_PART, true));
    }
    return RC_OK;
}

/* ---- Patterns ---- */

/* In a condition, each mention of a node is a vertex of its own, linked to what it names. */
static sm_rc draw_node(drawing *d, const sm_ast_element *node, uint32_t owner, uint32_t *out) {
    *out = d->vertices[node->slot];
    if (owner == SM_NONE) return mark_labels(d, *out, node->names, node->name_count);
    if (node->is_bound && !node->name_count) return RC_OK;
    SM_CHECK(add_vertex(d, (shape){SHAPE_NODE, .element = node}, out));
    if (node->is_bound) return add_edge(d, *out, d->vertices[node->slot], COLOUR_LINK, true);
    d->vertices[node->slot] = *out;
    return add_edge(d, owner, *out, COLOUR_PART, true);
}

static sm_rc draw_rel(drawing *d, const sm_ast_path *path, uint32_t index, const uint32_t ends[2],
                      uint32_t owner) {
    const sm_ast_relationship *rel = &path->relationships[index];
    const sm_ast_element *element = &rel->element;
    uint32_t from = ends[rel->arrow == ARROW_LEFT], to = ends[rel->arrow != ARROW_LEFT], vertex = 0;
    bool is_directed = rel->arrow != ARROW_EITHER;
    shape look = {SHAPE_RELATIONSHIP, .number = path->kind, rel, element};
    if (owner == SM_NONE && !element->properties && !d->is_read[element->slot]) {
        uint32_t colour = 0;
        SM_CHECK(colour_of(d, look, &colour));
        return add_edge(d, from, to, colour, is_directed);
    }
    /* A list of edges shows the direction in which it was written. */
    bool is_list = rel->is_variable_length && d->is_read[element->slot];
    SM_CHECK(add_vertex(d, look, &vertex));
    SM_CHECK(add_edge(d, vertex, from, COLOUR_SOURCE, true));
    SM_CHECK(add_edge(d, vertex, to, is_directed ? COLOUR_TARGET : COLOUR_SOURCE, true));
    if (is_list) SM_CHECK(link_at(d, vertex, 0, ends[0]));
    if (element->is_bound) SM_CHECK(add_edge(d, vertex, d->vertices[element->slot], COLOUR_LINK, true));
    if (!element->is_bound) d->vertices[element->slot] = vertex;
    return owner == SM_NONE ? RC_OK : add_edge(d, owner, vertex, COLOUR_PART, true);
}

static sm_rc draw_path_variable(drawing *d, const sm_ast_path *path) {
    SM_CHECK(add_vertex(d, (shape){.kind = SHAPE_UNLIKE}, &d->vertices[path->slot]));
    for (uint32_t i = 0; i <= path->relationship_count; i++)
        SM_CHECK(link_at(d, d->vertices[path->slot], i, d->vertices[path->nodes[i].slot]));
    return RC_OK;
}

static sm_rc draw_pattern(drawing *d, const sm_ast_pattern *pattern, uint32_t owner) {
    const sm_ast_path *end = pattern->paths + pattern->path_count;
    for (const sm_ast_path *path = pattern->paths; path < end; path++) {
        uint32_t ends[2];
        SM_CHECK(draw_node(d, &path->nodes[0], owner, &ends[0]));
        for (uint32_t i = 0; i < path->relationship_count; i++, ends[0] = ends[1]) {
            SM_CHECK(draw_node(d, &path->nodes[i + 1], owner, &ends[1]));
            SM_CHECK(draw_rel(d, path, i, ends, owner));
        }
        if (path->slot != SM_NONE && d->is_read[path->slot]) SM_CHECK(draw_path_variable(d, path));
    }
    for (const sm_ast_path *path = pattern->paths; path < end; path++) {
        for (uint32_t i = 0; i <= path->relationship_count; i++)
            SM_CHECK(draw_properties(d, &path->nodes[i], owner));
        for (uint32_t i = 0; i < path->relationship_count; i++)
            SM_CHECK(draw_properties(d, &path->relationships[i].element, owner));
    }
    return RC_OK;
}

static void set_flag(void *flags, uint32_t slot) {
    ((bool *)flags)[slot] = true;
}

static void find_read_slots(drawing *d) {
    const sm_ast_clause *clause = d->outline->clause;
    sm_ast_visit_slots(clause->where, set_flag, d->is_read);
    for (uint32_t p = 0; p < clause->pattern.path_count; p++) {
        const sm_ast_path *path = &clause->pattern.paths[p];
        for (uint32_t i = 0; i <= path->relationship_count; i++)
            sm_ast_visit_slots(path->nodes[i].properties, set_flag, d->is_read);
        for (uint32_t i = 0; i < path->relationship_count; i++)
            sm_ast_visit_slots(path->relationships[i].element.properties, set_flag, d->is_read);
    }
}

static sm_rc draw(drawing *d) {
    const sm_outline *outline = d->outline;
    SM_CHECK(SM_NEW(d->arena, d->vertex_colours, MOST_VERTICES));
    SM_CHECK(SM_NEW(d->arena, d->vertices, outline->statement.slot_count));
    SM_CHECK(SM_NEW(d->arena, d->is_read, outline->statement.slot_count));
    SM_CHECK(SM_NEW(d->arena, d->marks, outline->node_count));
    d->graph.node_count = outline->node_count;
    for (uint32_t n = 0; n < outline->node_count; n++) d->vertices[outline->nodes[n]->slot] = n;
    find_read_slots(d);
    SM_CHECK(draw_pattern(d, &outline->clause->pattern, SM_NONE));
    if (outline->clause->where) SM_CHECK(draw_condition(d, outline->clause->where));
    for (uint32_t n = 0; n < outline->node_count; n++) {
        uint32_t like = 0;
        while (!sm_indexes_match(d->marks[like], d->marks[n])) like++;
        d->vertex_colours[n] = COLOUR_FIRST_FREE + d->shape_count + like;
    }
    return SM_NEW(d->arena, d->graph.nodes, d->graph.node_count);
}

sm_rc sm_draw_pattern(sm_arena *arena, const sm_outline *outline, sm_drawing *out) {
    drawing d = {arena, .outline = outline};
    *out = (sm_drawing){0};
    sm_rc rc = draw(&d);
    if (rc != RC_OK) return rc == RC_STOP ? RC_OK : rc;
    out->graph = d.graph;
    out->facts = (sm_facts){.node_filters = d.vertex_colours, .rel_filters = d.edge_colours};
    SM_CHECK(SM_NEW(arena, out->facts.apartness, (size_t)d.graph.node_count * d.graph.node_count));
    return SM_NEW(arena, out->facts.shares_edges, d.graph.rel_count);
}
