/* The variables of patterns, and what MATCH, CREATE and MERGE each allow in one. */
#include "engine/cypher/checker.h"

typedef struct {
    sm_checker *c;
    sm_ast_pattern *pattern;
    size_t first_binding; /* those below were made before this pattern */
    bool may_declare;
} pattern_check;

static sm_rc check_relationship_is_new(const pattern_check *check, const sm_ast_name *name,
                                       sm_binding *binding) {
    sm_checker *c = check->c;
    bool is_repeated = binding->last_pattern == check->pattern;
    binding->last_pattern = check->pattern;
    if (!is_repeated || check->pattern->mode == MODE_REPEATABLE_ELEMENTS) return RC_OK;
    return SM_INVALID(c, name->span, NULL, "the relationship " SM_NAME " is used twice in one pattern",
                      name->text);
}

static sm_rc resolve_element(const pattern_check *check, sm_ast_element *element, sm_value_kind kind) {
    sm_checker *c = check->c;
    const sm_ast_name *name = &element->variable;
    if (!name->text) return sm_new_slot(c, element->span, &element->slot);
    sm_binding *binding = sm_scope_find(&c->scope, name);
    if (!binding) {
        if (!check->may_declare)
            return SM_INVALID(c, name->span, "Put the pattern in EXISTS {} to give it variables of its own.",
                              "the variable " SM_NAME " is not defined", name->text);
        SM_CHECK(sm_declare(c, name, 1U << kind, &element->slot));
        binding = &c->scope.bindings[c->scope.count - 1];
    }
    if (!sm_kinds_fit(binding->kinds, 1U << kind))
        return SM_INVALID(c, name->span, NULL,
                          "type mismatch: the variable " SM_NAME " is already declared, and not as a %s",
                          name->text, sm_value_kind_name(kind));
    element->slot = binding->slot;
    element->is_bound = binding < c->scope.bindings + check->first_binding;
    return kind == VALUE_NODE ? RC_OK : check_relationship_is_new(check, name, binding);
}

static sm_rc resolve_path_variable(sm_checker *c, sm_ast_path *path) {
    path->slot = SM_NONE;
    return path->variable.text ? sm_declare_new(c, &path->variable, KINDS_PATH, &path->slot) : RC_OK;
}

static sm_rc check_properties(sm_checker *c, const sm_ast_element *element, bool may_be_parameter) {
    if (element->properties && element->properties->kind == EXPR_PARAMETER && !may_be_parameter)
        return SM_INVALID(c, element->properties->span, "Name each property: {id: $values.id}.",
                          "a parameter cannot stand for the properties to match");
    return sm_check_operand(c, element->properties, KINDS_MAP);
}

static sm_rc resolve_matched_path(const pattern_check *check, sm_ast_path *path) {
    sm_checker *c = check->c;
    if (path->kind != PATH_PLAIN && path->relationship_count != 1)
        return SM_INVALID(c, path->span, NULL,
                          "a shortest path needs a pattern with exactly one relationship");
    SM_CHECK(resolve_element(check, &path->nodes[0], VALUE_NODE));
    for (uint32_t i = 0; i < path->relationship_count; i++) {
        sm_ast_relationship *step = &path->relationships[i];
        if (step->most_hops == SM_UNBOUNDED && check->pattern->mode == MODE_REPEATABLE_ELEMENTS)
            return SM_INVALID(c, step->element.span, "Give it an upper bound, as in *1..5.",
                              "an unbounded * under REPEATABLE ELEMENTS could match without end");
        uint32_t first_new_slot = c->statement->slot_count;
        SM_CHECK(resolve_element(check, &step->element, step->is_variable_length ? VALUE_LIST : VALUE_EDGE));
        if (step->element.is_bound ? step->is_variable_length : step->element.slot < first_new_slot)
            SM_CHECK(sm_new_slot(c, step->element.span, &step->own_slot));
        SM_CHECK(resolve_element(check, &path->nodes[i + 1], VALUE_NODE));
    }
    return resolve_path_variable(c, path);
}

static sm_rc check_matched_relationship(sm_checker *c, sm_ast_relationship *step) {
    if (step->is_variable_length && step->element.properties)
        SM_CHECK(sm_new_slot(c, step->element.span, &step->edge_slot));
    return check_properties(c, &step->element, false);
}

sm_rc sm_check_match(sm_checker *c, sm_ast_pattern *pattern, bool may_declare) {
    pattern_check check = {c, pattern, c->scope.count, may_declare};
    for (uint32_t i = 0; i < pattern->path_count; i++)
        SM_CHECK(resolve_matched_path(&check, &pattern->paths[i]));
    /* A property may read any variable of the pattern, a later one too. */
    for (uint32_t i = 0; i < pattern->path_count; i++) {
        const sm_ast_path *path = &pattern->paths[i];
        for (uint32_t k = 0; k <= path->relationship_count; k++) {
            if (k > 0) SM_CHECK(check_matched_relationship(c, &path->relationships[k - 1]));
            SM_CHECK(check_properties(c, &path->nodes[k], false));
        }
    }
    return RC_OK;
}

/* A variable that exists already can only be a bare node at the end of a new relationship. */
static sm_rc check_created_element(const pattern_check *check, sm_ast_element *element, sm_value_kind kind,
                                   bool may_exist, bool is_merge) {
    sm_checker *c = check->c;
    SM_CHECK(check_properties(c, element, !is_merge));
    if (element->variable.text && (!may_exist || element->name_count || element->properties))
        return sm_declare_new(c, &element->variable, 1U << kind, &element->slot);
    return resolve_element(check, element, kind);
}

static sm_rc check_created_relationship(const pattern_check *check, sm_ast_relationship *step,
                                        bool is_merge) {
    const char *fault = NULL;
    if (step->arrow == ARROW_EITHER && !is_merge) fault = "needs one direction";
    if (step->element.name_count != 1) fault = "needs exactly one type";
    if (step->is_variable_length) fault = "cannot have a variable length";
    if (fault)
        return SM_INVALID(check->c, step->element.span, NULL, "a relationship to be created %s", fault);
    return check_created_element(check, &step->element, VALUE_EDGE, false, is_merge);
}

sm_rc sm_check_creation(sm_checker *c, sm_ast_pattern *pattern, bool is_merge) {
    pattern_check check = {c, pattern, c->scope.count, true};
    for (uint32_t i = 0; i < pattern->path_count; i++) {
        sm_ast_path *path = &pattern->paths[i];
        if (path->kind != PATH_PLAIN)
            return SM_INVALID(c, path->span, NULL, "a shortest path cannot be created");
        for (uint32_t k = 0; k <= path->relationship_count; k++)
            SM_CHECK(check_created_element(&check, &path->nodes[k], VALUE_NODE, path->relationship_count > 0,
                                           is_merge));
        for (uint32_t k = 0; k < path->relationship_count; k++)
            SM_CHECK(check_created_relationship(&check, &path->relationships[k], is_merge));
        SM_CHECK(resolve_path_variable(c, path));
    }
    return RC_OK;
}
