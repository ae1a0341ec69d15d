/* The nodes and relationships of a pattern. */
#include "engine/plan/pattern/builder.h"

#include <stdio.h>

static uint32_t index_of(const uint32_t *slots, uint32_t count, uint32_t slot) {
    for (uint32_t i = 0; i < count; i++)
        if (slots[i] == slot) return i;
    return SM_NONE;
}

uint32_t sm_builder_node(const sm_pattern_builder *builder, uint32_t slot) {
    return index_of(builder->plan->node_slots, builder->plan->pattern.node_count, slot);
}

uint32_t sm_builder_rel(const sm_pattern_builder *builder, uint32_t slot) {
    if (slot == builder->hop_slot) return builder->hop_rel;
    return index_of(builder->plan->rel_slots, builder->plan->pattern.rel_count, slot);
}

uint32_t sm_builder_path(const sm_pattern_builder *builder, uint32_t slot) {
    for (uint32_t i = 0; i < builder->plan->path_count; i++)
        if (builder->plan->paths[i].slot == slot) return i;
    return SM_NONE;
}

static sm_rc name_element(const sm_pattern_builder *b, const sm_ast_element *element, char kind,
                          uint32_t index, const char **out) {
    if ((*out = element->variable.text)) return RC_OK;
    char name[16];
    int length = snprintf(name, sizeof name, "_%c%u", kind, index + 1);
    return (*out = sm_arena_copy(b->arena, name, (size_t)length)) ? RC_OK : RC_LIMIT;
}

static sm_rc too_large(const sm_pattern_builder *b, sm_span span) {
    return sm_fail_at(b->arena->job, RC_LIMIT, b->statement, span, "Split it into several MATCH clauses.",
                      "a pattern may have at most %d nodes and %d relationships", SM_MOST_PATTERN_NODES,
                      SM_MOST_PATTERN_RELS);
}

static sm_rc add_node(const sm_pattern_builder *b, const sm_match_request *request,
                      const sm_ast_element *element) {
    sm_pattern *pattern = &b->plan->pattern;
    if (sm_builder_node(b, element->slot) != SM_NONE) return RC_OK;
    if (pattern->node_count == SM_MOST_PATTERN_NODES) return too_large(b, element->span);
    uint32_t index = pattern->node_count++;
    b->plan->node_slots[index] = element->slot;
    sm_pattern_node *node = &pattern->nodes[index];
    node->is_seeded = b->plan->is_given[index] = element->is_bound;
    node->is_needed = !element->is_bound && request->needed[element->slot];
    if (element->is_bound) SM_CHECK(sm_builder_add_given_node(b, element));
    return name_element(b, element, 'n', index, &node->name);
}

sm_rc sm_builder_resolve_types(const sm_pattern_builder *b, const sm_ast_element *element, sm_indexes *out) {
    const sm_catalog *catalog = b->catalog;
    if (!element->name_count) {
        SM_CHECK(SM_NEW(b->arena, out->items, catalog->name_counts[NAME_TYPE]));
        for (uint32_t type = 0; type < catalog->name_counts[NAME_TYPE]; type++)
            if (catalog->types[type].edges) out->items[out->count++] = type;
    }
    for (uint32_t i = 0; i < element->name_count; i++) {
        uint32_t type =
            sm_catalog_find_name(catalog, NAME_TYPE, element->names[i].text, element->names[i].length);
        if (type != SM_NONE && catalog->types[type].edges) SM_CHECK(sm_indexes_add(b->arena, out, type));
    }
    return RC_OK;
}

static void make_variable(sm_pattern_rel *rel, const sm_ast_relationship *ast, sm_ast_path_kind kind) {
    static const sm_path_choice choices[] = {[PATH_PLAIN] = PATHS_ALL,
                                             [PATH_SHORTEST] = PATHS_ONE_SHORTEST,
                                             [PATH_ALL_SHORTEST] = PATHS_ALL_SHORTEST};
    rel->is_variable = true;
    rel->choice = choices[kind];
    rel->least_hops = ast->is_variable_length ? (uint32_t)SM_MIN(ast->least_hops, SM_NONE - 1) : 1;
    rel->most_hops = ast->is_variable_length ? (uint32_t)SM_MIN(ast->most_hops, SM_NONE) : 1;
    if (rel->is_needed) rel->use = USE_EDGES;
}

/* Its elements have been added, and become needed as far as it is. */
static void add_path_variable(const sm_pattern_builder *b, const sm_match_request *request,
                              sm_path_variable path) {
    sm_pattern *pattern = &b->plan->pattern;
    path.use = request->needed[path.slot] ? request->path_uses[path.slot] : USE_NOTHING;
    b->plan->paths[b->plan->path_count++] = path;
    bool needs_nodes = path.use == USE_EDGES && !path.is_list;
    pattern->nodes[path.first_node].is_needed |= needs_nodes;
    for (sm_pattern_rel *rel = pattern->rels + path.first_rel;
         rel < pattern->rels + path.first_rel + path.rel_count; rel++) {
        if (rel->is_variable) rel->use = SM_MAX(rel->use, path.use);
        rel->is_needed |= path.use == USE_EDGES || rel->use != USE_NOTHING;
        pattern->nodes[rel->from].is_needed |= needs_nodes;
        pattern->nodes[rel->to].is_needed |= needs_nodes;
    }
}

static sm_ast_relationship as_matched(const sm_ast_relationship *written) {
    sm_ast_relationship matched = *written;
    if (written->own_slot) {
        matched.element.slot = written->own_slot;
        matched.element.is_bound = false;
    }
    return matched;
}

static sm_rc add_rel(const sm_pattern_builder *b, const sm_match_request *request, const sm_ast_path *path,
                     uint32_t position, uint32_t scope) {
    sm_pattern *pattern = &b->plan->pattern;
    const sm_ast_relationship matched = as_matched(&path->relationships[position]), *ast = &matched;
    if (pattern->rel_count == SM_MOST_PATTERN_RELS) return too_large(b, ast->element.span);
    uint32_t index = pattern->rel_count++;
    bool is_backward = ast->arrow == ARROW_LEFT;
    b->plan->rel_slots[index] =
        ast->element.is_bound || ast->is_variable_length ? SM_NONE : ast->element.slot;
    b->plan->is_written_backward[index] = is_backward;
    sm_pattern_rel *rel = &pattern->rels[index];
    *rel = (sm_pattern_rel){.from = sm_builder_node(b, path->nodes[position + is_backward].slot),
                            .to = sm_builder_node(b, path->nodes[position + !is_backward].slot),
                            .is_directed = ast->arrow != ARROW_EITHER,
                            .scope = scope,
                            .is_needed =
                                b->plan->rel_slots[index] != SM_NONE && request->needed[ast->element.slot]};
    if (ast->is_variable_length || path->kind != PATH_PLAIN) make_variable(rel, ast, path->kind);
    if (ast->is_variable_length)
        add_path_variable(b, request,
                          (sm_path_variable){ast->element.slot, true, USE_NOTHING,
                                             is_backward ? rel->to : rel->from, index, 1});
    SM_CHECK(sm_builder_resolve_types(b, &ast->element, &rel->types));
    return name_element(b, &ast->element, 'r', index, &rel->name);
}

static sm_rc add_elements(const sm_pattern_builder *b, const sm_match_request *request,
                          const sm_ast_pattern *ast, uint32_t clause) {
    for (const sm_ast_path *path = ast->paths; path < ast->paths + ast->path_count; path++) {
        uint32_t first_rel = b->plan->pattern.rel_count;
        for (uint32_t i = 0; i <= path->relationship_count; i++)
            SM_CHECK(add_node(b, request, &path->nodes[i]));
        for (uint32_t i = 0; i < path->relationship_count; i++)
            SM_CHECK(add_rel(b, request, path, i, ast->mode == MODE_REPEATABLE_ELEMENTS ? SM_NONE : clause));
        if (path->slot != SM_NONE)
            add_path_variable(b, request,
                              (sm_path_variable){path->slot, false, USE_NOTHING,
                                                 sm_builder_node(b, path->nodes[0].slot), first_rel,
                                                 path->relationship_count});
    }
    return RC_OK;
}

static sm_rc add_constraints(sm_pattern_builder *b, const sm_ast_clause *clause, uint32_t *rel) {
    sm_pattern *pattern = &b->plan->pattern;
    const sm_ast_pattern *ast = &clause->pattern;
    sm_indexes members = {0};
    for (const sm_ast_path *path = ast->paths; path < ast->paths + ast->path_count; path++) {
        for (const sm_ast_element *element = path->nodes; element <= path->nodes + path->relationship_count;
             element++) {
            uint32_t node = sm_builder_node(b, element->slot);
            SM_CHECK(sm_indexes_add(b->arena, &members, node));
            for (uint32_t i = 0; i < element->name_count; i++)
                SM_CHECK(sm_builder_add_label(b, node, element->names[i]));
            SM_CHECK(sm_builder_add_node_properties(b, element));
        }
        for (uint32_t i = 0; i < path->relationship_count; i++, ++*rel) {
            const sm_ast_relationship matched = as_matched(&path->relationships[i]);
            const sm_ast_element *element = &matched.element;
            if (matched.own_slot)
                SM_CHECK(sm_builder_add_same_rel(b, *rel, &path->relationships[i], element));
            if (element->is_bound) SM_CHECK(sm_builder_add_given_rel(b, *rel, element));
            SM_CHECK(sm_builder_add_rel_properties(b, *rel, &matched));
        }
    }
    for (uint32_t i = 0; ast->mode == MODE_DIFFERENT_NODES && i < members.count; i++)
        for (uint32_t j = 0; j < members.count; j++)
            pattern->must_differ[sm_node_pair(pattern, members.items[i], members.items[j])] |= i != j;
    return clause->where ? sm_builder_add_condition(b, clause->where) : RC_OK;
}

static sm_rc make_room(sm_arena *arena, const sm_match_request *request, sm_pattern_plan *plan) {
    size_t rels = 0, nodes = 0;
    const sm_ast_clause *clause = request->first;
    for (uint32_t c = 0; c < request->clause_count; c++, clause = clause->next) {
        nodes += clause->pattern.path_count;
        for (uint32_t p = 0; p < clause->pattern.path_count; p++)
            rels += clause->pattern.paths[p].relationship_count;
    }
    SM_CHECK(SM_NEW(arena, plan->paths, nodes + rels));
    nodes = SM_MIN(nodes + rels, (size_t)SM_MOST_PATTERN_NODES);
    rels = SM_MIN(rels, (size_t)SM_MOST_PATTERN_RELS);
    SM_CHECK(SM_NEW(arena, plan->pattern.nodes, nodes));
    SM_CHECK(SM_NEW(arena, plan->node_slots, nodes));
    SM_CHECK(SM_NEW(arena, plan->seeds, nodes));
    SM_CHECK(SM_NEW(arena, plan->is_given, nodes));
    SM_CHECK(SM_NEW(arena, plan->pattern.must_differ, nodes * nodes));
    SM_CHECK(SM_NEW(arena, plan->pattern.rels, rels));
    SM_CHECK(SM_NEW(arena, plan->is_written_backward, rels));
    return SM_NEW(arena, plan->rel_slots, rels);
}

static sm_rc list_output(sm_arena *arena, const sm_match_request *request, sm_pattern_plan *plan) {
    sm_row_fill *output = &plan->output;
    output->hop_slot = SM_NONE;
    for (uint32_t n = 0; n < plan->pattern.node_count; n++)
        if (plan->pattern.nodes[n].is_needed && request->needed[plan->node_slots[n]])
            SM_CHECK(sm_indexes_add(arena, &output->nodes, n));
    for (uint32_t r = 0; r < plan->pattern.rel_count; r++)
        if (plan->rel_slots[r] != SM_NONE && request->needed[plan->rel_slots[r]])
            SM_CHECK(sm_indexes_add(arena, &output->rels, r));
    for (uint32_t i = 0; i < plan->path_count; i++)
        if (plan->paths[i].use != USE_NOTHING) SM_CHECK(sm_indexes_add(arena, &output->paths, i));
    return RC_OK;
}

sm_rc sm_pattern_plan_build(sm_arena *arena, const sm_catalog *catalog, const sm_ast_statement *statement,
                            const sm_match_request *request, sm_pattern_plan *out) {
    *out = (sm_pattern_plan){
        .pattern = {.ignores_repeats = request->ignores_repeats, .once_per_nodes = request->once_per_nodes}};
    sm_pattern_builder b = {arena, catalog, statement, out, .hop_slot = SM_NONE};
    SM_CHECK(make_room(arena, request, out));
    const sm_ast_clause *clause = request->first;
    for (uint32_t c = 0; c < request->clause_count; c++, clause = clause->next)
        SM_CHECK(add_elements(&b, request, &clause->pattern, c));
    clause = request->first;
    for (uint32_t c = 0, rel = 0; c < request->clause_count; c++, clause = clause->next)
        SM_CHECK(add_constraints(&b, clause, &rel));
    if (request->share) SM_CHECK(sm_builder_add_share(&b, request->shared_node, request->share));
    if (!request->single_input) sm_builder_seed_by_values(&b);
    SM_CHECK(sm_builder_skip_holes(&b));
    return list_output(arena, request, out);
}
