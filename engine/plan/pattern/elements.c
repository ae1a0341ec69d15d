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
    return index_of(builder->plan->rel_slots, builder->plan->pattern.rel_count, slot);
}

static sm_rc name_element(const sm_pattern_builder *b, const sm_ast_element *element, char kind,
                          uint32_t index, const char **out) {
    if ((*out = element->variable.text)) return RC_OK;
    char name[16];
    int length = snprintf(name, sizeof name, "_%c%u", kind, index + 1);
    return (*out = sm_arena_copy(b->arena, name, (size_t)length)) ? RC_OK : RC_LIMIT;
}

static sm_rc too_large(const sm_pattern_builder *b, sm_span span) {
    return sm_fail_at(b->arena->job, RC_LIMIT, b->statement, span,
                      "Put a WITH between two parts of the pattern.",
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
    node->is_seeded = element->is_bound;
    node->is_needed = !element->is_bound && request->needed[element->slot];
    return name_element(b, element, 'n', index, &node->name);
}

static sm_rc resolve_types(const sm_pattern_builder *b, const sm_ast_element *element, sm_indexes *out) {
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

static sm_rc add_rel(const sm_pattern_builder *b, const sm_match_request *request, const sm_ast_path *path,
                     uint32_t position, uint32_t scope) {
    sm_pattern *pattern = &b->plan->pattern;
    const sm_ast_relationship *ast = &path->relationships[position];
    if (ast->is_variable_length)
        return sm_unsupported_at(b->arena->job, b->statement, ast->element.span,
                                 "a variable-length relationship");
    if (pattern->rel_count == SM_MOST_PATTERN_RELS) return too_large(b, ast->element.span);
    uint32_t index = pattern->rel_count++;
    bool is_backward = ast->arrow == ARROW_LEFT;
    b->plan->rel_slots[index] = ast->element.is_bound ? SM_NONE : ast->element.slot;
    sm_pattern_rel *rel = &pattern->rels[index];
    *rel = (sm_pattern_rel){.from = sm_builder_node(b, path->nodes[position + is_backward].slot),
                            .to = sm_builder_node(b, path->nodes[position + !is_backward].slot),
                            .is_directed = ast->arrow != ARROW_EITHER,
                            .scope = scope,
                            .is_needed = !ast->element.is_bound && request->needed[ast->element.slot]};
    SM_CHECK(resolve_types(b, &ast->element, &rel->types));
    return name_element(b, &ast->element, 'r', index, &rel->name);
}

static sm_rc add_elements(const sm_pattern_builder *b, const sm_match_request *request,
                          const sm_ast_pattern *ast, uint32_t clause) {
    for (const sm_ast_path *path = ast->paths; path < ast->paths + ast->path_count; path++) {
        if (path->kind != PATH_PLAIN)
            return sm_unsupported_at(b->arena->job, b->statement, path->span, "shortestPath");
        if (path->slot != SM_NONE)
            return sm_unsupported_at(b->arena->job, b->statement, path->span, "a path variable");
        for (uint32_t i = 0; i <= path->relationship_count; i++)
            SM_CHECK(add_node(b, request, &path->nodes[i]));
        for (uint32_t i = 0; i < path->relationship_count; i++)
            SM_CHECK(add_rel(b, request, path, i, ast->mode == MODE_REPEATABLE_ELEMENTS ? SM_NONE : clause));
    }
    return RC_OK;
}

static sm_rc add_constraints(sm_pattern_builder *b, const sm_ast_clause *clause, bool *is_given,
                             uint32_t *rel) {
    sm_pattern *pattern = &b->plan->pattern;
    const sm_ast_pattern *ast = &clause->pattern;
    sm_indexes members = {0};
    for (const sm_ast_path *path = ast->paths; path < ast->paths + ast->path_count; path++) {
        for (const sm_ast_element *element = path->nodes; element <= path->nodes + path->relationship_count;
             element++) {
            uint32_t node = sm_builder_node(b, element->slot);
            SM_CHECK(sm_indexes_add(b->arena, &members, node));
            if (is_given[node]) SM_CHECK(sm_builder_add_given_node(b, element));
            is_given[node] = false;
            for (uint32_t i = 0; i < element->name_count; i++)
                SM_CHECK(sm_builder_add_label(b, node, element->names[i]));
            SM_CHECK(sm_builder_add_properties(b, element));
        }
        for (uint32_t i = 0; i < path->relationship_count; i++, ++*rel) {
            const sm_ast_element *element = &path->relationships[i].element;
            if (element->is_bound) SM_CHECK(sm_builder_add_given_rel(b, *rel, element));
            SM_CHECK(sm_builder_add_properties(b, element));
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
    nodes = SM_MIN(nodes + rels, (size_t)SM_MOST_PATTERN_NODES);
    rels = SM_MIN(rels, (size_t)SM_MOST_PATTERN_RELS);
    SM_CHECK(SM_NEW(arena, plan->pattern.nodes, nodes));
    SM_CHECK(SM_NEW(arena, plan->node_slots, nodes));
    SM_CHECK(SM_NEW(arena, plan->seeds, nodes));
    SM_CHECK(SM_NEW(arena, plan->pattern.must_differ, nodes * nodes));
    SM_CHECK(SM_NEW(arena, plan->pattern.rels, rels));
    return SM_NEW(arena, plan->rel_slots, rels);
}

sm_rc sm_pattern_plan_build(sm_arena *arena, const sm_catalog *catalog, const sm_ast_statement *statement,
                            const sm_match_request *request, sm_pattern_plan *out) {
    *out = (sm_pattern_plan){.pattern.ignores_repeats = request->ignores_repeats};
    sm_pattern_builder b = {arena, catalog, statement, out, NULL};
    SM_CHECK(make_room(arena, request, out));
    const sm_ast_clause *clause = request->first;
    for (uint32_t c = 0; c < request->clause_count; c++, clause = clause->next)
        SM_CHECK(add_elements(&b, request, &clause->pattern, c));
    bool is_given[SM_MOST_PATTERN_NODES] = {false};
    for (uint32_t n = 0; n < out->pattern.node_count; n++) is_given[n] = out->pattern.nodes[n].is_seeded;
    clause = request->first;
    for (uint32_t c = 0, rel = 0; c < request->clause_count; c++, clause = clause->next)
        SM_CHECK(add_constraints(&b, clause, is_given, &rel));
    return RC_OK;
}
