#include "engine/report/twins.h"

#include "engine/cypher/parser.h"
#include "engine/report/drawing.h"

static uint32_t count_like(const sm_drawing *drawing, uint32_t model, uint32_t owner, uint32_t node) {
    const sm_pattern_rel *rels = drawing->graph.rels, *like = &rels[model];
    uint32_t count = 0;
    for (uint32_t r = 0; r < drawing->graph.rel_count; r++)
        count += (rels[r].from == node || rels[r].to == node) &&
                 sm_other_end(&rels[r], node) == sm_other_end(like, owner) &&
                 drawing->facts.rel_filters[r] == drawing->facts.rel_filters[model] &&
                 rels[r].is_directed == like->is_directed &&
                 (!like->is_directed || (rels[r].from == node) == (like->from == owner));
    return count;
}

static bool are_twins(const sm_drawing *drawing, uint32_t nodes, uint32_t a, uint32_t b) {
    if (drawing->facts.node_filters[a] != drawing->facts.node_filters[b]) return false;
    for (uint32_t r = 0; r < drawing->graph.rel_count; r++) {
        const sm_pattern_rel *rel = &drawing->graph.rels[r];
        uint32_t owner = rel->from == a || rel->to == a ? a : b, other = sm_other_end(rel, owner);
        if (rel->from != owner && rel->to != owner) continue;
        if (other == a || other == b || other >= nodes ||
            count_like(drawing, r, owner, a) != count_like(drawing, r, owner, b))
            return false;
    }
    return true;
}

/* An induced pattern ties each two twins, and a path could take their edges. */
sm_rc sm_find_twins(sm_arena *arena, const sm_outline *outline, uint32_t fixed, sm_indexes *out) {
    sm_drawing drawing = {0};
    bool is_placed[SM_MOST_PATTERN_NODES] = {false};
    *out = (sm_indexes){0};
    if (!outline->request.is_induced && !outline->has_paths)
        SM_CHECK(sm_draw_pattern(arena, outline, &drawing));
    for (uint32_t a = 0; drawing.graph.node_count && a < outline->node_count; a++) {
        sm_indexes class = {0};
        if (a == fixed || is_placed[a]) continue;
        SM_CHECK(sm_job_check(arena->job));
        for (uint32_t b = a; b < outline->node_count; b++)
            if (b != fixed && !is_placed[b] &&
                (is_placed[b] = b == a || are_twins(&drawing, outline->node_count, a, b)))
                SM_CHECK(sm_indexes_add(arena, &class, b));
        if (class.count > out->count) *out = class;
    }
    return RC_OK;
}

typedef struct {
    sm_indexes slots;
    bool is_read;
} dropped;

static void note_read(void *context, uint32_t slot) {
    dropped *d = context;
    d->is_read |= sm_indexes_have(d->slots, slot);
}

/* A twin's conditions read nothing else. */
static void drop_conditions(dropped *d, sm_ast_expr *expr) {
    for (uint32_t i = 0; expr->kind == EXPR_AND && i < expr->arg_count; i++)
        drop_conditions(d, expr->args[i]);
    d->is_read = false;
    sm_ast_visit_slots(expr, note_read, d);
    if (d->is_read) *expr = (sm_ast_expr){EXPR_LITERAL, expr->span, .literal = sm_boolean(true)};
}

/* Adds the stretches of the path that lie between dropped nodes. */
static sm_rc split_path(sm_arena *arena, const dropped *d, const sm_ast_path *path, sm_ast_pattern *out) {
    for (uint32_t first = 0, end = 0; end <= path->relationship_count + 1; end++) {
        if (end <= path->relationship_count && !sm_indexes_have(d->slots, path->nodes[end].slot)) continue;
        sm_ast_path stretch = *path;
        stretch.relationship_count = end - first - 1;
        if (end > first) {
            stretch.nodes += first;
            stretch.relationships = stretch.relationship_count ? path->relationships + first : NULL;
            if (stretch.relationship_count < path->relationship_count) stretch.slot = SM_NONE;
            SM_CHECK(SM_APPEND(arena, out->paths, out->path_count));
            out->paths[out->path_count - 1] = stretch;
        }
        first = end + 1;
    }
    return RC_OK;
}

sm_rc sm_drop_twins(sm_arena *arena, const sm_outline *outline, sm_indexes twins, sm_ast_clause *clause) {
    dropped d = {.is_read = false};
    sm_ast_pattern kept = {.mode = clause->pattern.mode};
    for (uint32_t i = 0; i < twins.count; i++)
        SM_CHECK(sm_indexes_add(arena, &d.slots, outline->nodes[twins.items[i]]->slot));
    for (uint32_t i = 0; i < clause->pattern.path_count; i++)
        SM_CHECK(split_path(arena, &d, &clause->pattern.paths[i], &kept));
    clause->pattern = kept;
    if (clause->where) drop_conditions(&d, clause->where);
    return RC_OK;
}
