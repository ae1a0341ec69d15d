#include "engine/cypher/checker.h"
#include "engine/cypher/cypher.h"
#include "engine/cypher/parser.h"
#include "storage/runtime/memory.h"

static size_t bucket_of(const sm_ast_name *name) {
    sm_value text = sm_string(name->text, name->length);
    return sm_value_hash(&text) % SM_SCOPE_BUCKETS;
}

sm_rc sm_scope_push(sm_job *job, sm_scope *scope, const sm_ast_name *name, uint32_t slot, sm_kinds kinds) {
    SM_CHECK(sm_grow(job, &scope->bindings, &scope->capacity, scope->count + 1, sizeof *scope->bindings,
                     "the variables of the query"));
    uint32_t *newest = &scope->newest[bucket_of(name)];
    scope->bindings[scope->count++] =
        (sm_binding){.name = *name, .slot = slot, .kinds = kinds, .older = *newest};
    *newest = (uint32_t)scope->count;
    return RC_OK;
}

void sm_scope_pop_to(sm_scope *scope, size_t count) {
    while (scope->count > count) {
        const sm_binding *binding = &scope->bindings[--scope->count];
        scope->newest[bucket_of(&binding->name)] = binding->older;
    }
}

sm_binding *sm_scope_find(const sm_scope *scope, const sm_ast_name *name) {
    for (uint32_t at = scope->newest[bucket_of(name)]; at; at = scope->bindings[at - 1].older) {
        bool is_hidden = at > scope->hidden_first && at <= scope->hidden_end;
        if (!is_hidden && sm_ast_same_name(&scope->bindings[at - 1].name, name))
            return &scope->bindings[at - 1];
    }
    return NULL;
}

sm_rc sm_new_slot(sm_checker *c, sm_span span, uint32_t *slot) {
    *slot = c->statement->slot_count++;
    if (*slot < SM_MOST_SLOTS) return RC_OK;
    return sm_fail_at(c->arena->job, RC_LIMIT, c->statement, span, NULL,
                      "the statement has more than the limit of %d variables, columns and pattern elements",
                      SM_MOST_SLOTS);
}

sm_rc sm_declare(sm_checker *c, const sm_ast_name *name, sm_kinds kinds, uint32_t *slot) {
    SM_CHECK(sm_new_slot(c, name->span, slot));
    return sm_scope_push(c->arena->job, &c->scope, name, *slot, kinds);
}

sm_rc sm_declare_new(sm_checker *c, const sm_ast_name *name, sm_kinds kinds, uint32_t *slot) {
    if (!sm_scope_find(&c->scope, name)) return sm_declare(c, name, kinds, slot);
    return SM_INVALID(c, name->span, NULL, "the variable " SM_NAME " is already declared", name->text);
}

sm_rc sm_note_sought(sm_checker *c, sm_sought_kind kind, const sm_ast_name *names, uint32_t count) {
    enum { MOST_SOUGHT = 256 };
    sm_ast_statement *s = c->statement;
    for (const sm_ast_name *name = names; count-- > 0 && s->sought_count < MOST_SOUGHT; name++) {
        uint32_t at = 0;
        while (at < s->sought_count &&
               (s->sought[at].kind != kind || !sm_ast_same_name(&s->sought[at].name, name)))
            at++;
        if (at < s->sought_count) continue;
        SM_CHECK(SM_APPEND(c->arena, s->sought, s->sought_count));
        s->sought[at] = (sm_sought_name){kind, *name};
    }
    return RC_OK;
}
