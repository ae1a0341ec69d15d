/* The variables of patterns, and what MATCH, CREATE and MERGE each allow in one. */
#include "engine/cypher/checker.h"
#include "engine/cypher/parser.h"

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

static sm_rc check_matched_element(sm_checker *c, const sm_ast_element *element, sm_sought_kind kind) {
    SM_CHECK(check_properties(c, element, false));
    SM_CHECK(sm_note_sought(c, kind, element->names, element->name_count));
    return element->properties
               ? sm_note_sought(c, SOUGHT_KEY, element->properties->names, element->properties->name_count)
               : RC_OK;
}

static sm_rc check_matched_relationship(sm_checker *c, sm_ast_relationship *step) {
    if (step->is_variable_length && step->element.properties)
        SM_CHECK(sm_new_slot(c, step->element.span, &step->edge_slot));
    return check_matched_element(c, &step->element, SOUGHT_TYPE);
}

static void set_subject(sm_ast_expr *label_test, uint32_t slot) {
    if (label_test->kind == EXPR_VARIABLE) label_test->slot = slot;
    for (uint32_t i = 0; i < label_test->arg_count; i++) set_subject(label_test->args[i], slot);
}

static sm_rc add_conjunct(sm_checker *c, sm_ast_expr *all, sm_ast_expr *conjunct) {
    if (!conjunct) return RC_OK;
    SM_CHECK(sm_append(c->arena, (void *)&all->args, &all->arg_count, sizeof(sm_ast_expr *)));
    all->args[all->arg_count - 1] = conjunct;
    all->span = conjunct->span;
    all->height = SM_MAX(all->height, conjunct->height + 1);
    return RC_OK;
}

/* `all` is NULL where the element can have no conditions. */
static sm_rc take_conditions(sm_checker *c, sm_ast_element *element, sm_ast_expr *all) {
    const sm_ast_expr *any = element->label_test ? element->label_test : element->where;
    if (!any) return RC_OK;
    if (!all)
        return sm_unsupported_at(
            c->arena->job, c->statement, any->span,
            "a label expression or WHERE in a variable-length relationship or a pattern predicate");
    if (element->label_test) set_subject(element->label_test, element->slot);
    SM_CHECK(add_conjunct(c, all, element->label_test));
    SM_CHECK(add_conjunct(c, all, element->where));
    element->label_test = element->where = NULL;
    return RC_OK;
}

static sm_rc check_where(sm_checker *c, sm_ast_pattern *pattern, sm_ast_expr **where) {
    sm_ast_expr conjunction = {.kind = EXPR_AND}, *all = where ? &conjunction : NULL;
    for (sm_ast_path *path = pattern->paths; path < pattern->paths + pattern->path_count; path++) {
        for (uint32_t k = 0; k <= path->relationship_count; k++)
            SM_CHECK(take_conditions(c, &path->nodes[k], all));
        for (sm_ast_relationship *step = path->relationships;
             step < path->relationships + path->relationship_count; step++)
            SM_CHECK(take_conditions(c, &step->element, step->is_variable_length ? NULL : all));
    }
    if (!where) return RC_OK;
    if (all->arg_count) {
        SM_CHECK(add_conjunct(c, all, *where));
        if (!(*where = sm_arena_copy(c->arena, all->arg_count > 1 ? all : all->args[0], sizeof *all)))
            return RC_LIMIT;
    }
    return sm_check_condition(c, *where);
}

sm_rc sm_check_match(sm_checker *c, sm_ast_pattern *pattern, sm_ast_expr **where) {
    pattern_check check = {c, pattern, c->scope.count, where != NULL};
    for (uint32_t i = 0; i < pattern->path_count; i++)
        SM_CHECK(resolve_matched_path(&check, &pattern->paths[i]));
    /* A property may read any variable of the pattern, a later one too. */
    for (uint32_t i = 0; i < pattern->path_count; i++) {
        const sm_ast_path *path = &pattern->paths[i];
        for (uint32_t k = 0; k <= path->relationship_count; k++) {
            if (k > 0) SM_CHECK(check_matched_relationship(c, &path->relationships[k - 1]));
            SM_CHECK(check_matched_element(c, &path->nodes[k], SOUGHT_LABEL));
        }
    }
    return check_where(c, pattern, where);
}

/* A variable that exists already can only be a bare node at the end of a new relationship. */
static sm_rc check_created_element(const pattern_check *check, sm_ast_element *element, sm_value_kind kind,
                                   bool may_exist, bool is_merge) {
    sm_checker *c = check->c;
    if (element->label_test || element->where)
        return SM_INVALID(c, element->span, NULL,
                          "what is to be created can have no label expression or WHERE");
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
