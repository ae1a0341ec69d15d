#include "engine/exec/write/action.h"

#include "engine/exec/write/merge.h"

/* An item of SET or REMOVE. */
typedef struct {
    const sm_ast_change *ast;
    sm_written_expr subject, key, value;
    uint32_t *labels;
} change;

/* A compiled clause. */
typedef struct action action;
struct action {
    sm_sink sink;
    sm_writer *writer;
    const sm_ast_clause *clause;
    sm_sink *next; /* NULL at the end of the body of FOREACH */
    sm_creation *creations;
    sm_merger *merger;
    change *changes;
    sm_written_expr *operands; /* what DELETE deletes, or the list of FOREACH */
    action *body, *sibling;
};

static sm_rc pass_on(const action *a) {
    return a->next ? a->next->push(a->next, a->writer->eval, 1) : RC_OK;
}

static sm_rc change_property(sm_writer *writer, const change *c, const sm_value *subject) {
    const sm_ast_expr *target = c->ast->target;
    sm_span span = c->ast->value ? c->ast->value->span : target->span;
    sm_value key = sm_string(target->name.text, target->name.length), value;
    if (c->key.ast) {
        SM_CHECK(sm_written_evaluate(writer, &c->key, &key));
        if (key.kind != VALUE_STRING)
            return SM_WRITE_ERROR(writer, c->key.ast->span, NULL,
                                  "type mismatch: the name of a property must be a String, not %s",
                                  sm_value_kind_name(key.kind));
    }
    SM_CHECK(sm_written_evaluate(writer, &c->value, &value));
    if (target->kind == EXPR_VARIABLE)
        return sm_write_properties(writer, span, subject, &value, c->ast->keeps_others);
    return sm_write_property(writer, span, subject, &key, &value);
}

static sm_rc apply_change(const action *a, const change *c) {
    sm_writer *writer = a->writer;
    sm_value subject;
    SM_CHECK(sm_written_evaluate(writer, &c->subject, &subject));
    if (subject.kind == VALUE_NULL) return RC_OK;
    SM_CHECK(
        sm_writer_expect(writer, c->subject.ast->span, &subject, c->labels ? KINDS_NODE : KINDS_ELEMENT));
    SM_CHECK(sm_writer_require_live(writer, c->subject.ast->span, &subject));
    if (!c->labels) return change_property(writer, c, &subject);
    for (uint32_t i = 0; i < c->ast->target->name_count; i++)
        SM_CHECK(sm_write_label(writer, subject.node, c->labels[i], a->clause->kind != CLAUSE_REMOVE));
    return RC_OK;
}

static sm_rc apply_changes(void *context, bool is_created) {
    const action *a = context;
    for (uint32_t i = 0; i < a->clause->change_count; i++)
        if (a->changes[i].ast->on_create == is_created) SM_CHECK(apply_change(a, &a->changes[i]));
    return pass_on(a);
}

static sm_rc apply_deletions(const action *a) {
    for (uint32_t i = 0; i < a->clause->operands->arg_count; i++) {
        sm_value value;
        SM_CHECK(sm_written_evaluate(a->writer, &a->operands[i], &value));
        SM_CHECK(sm_write_deletion(a->writer, a->operands[i].ast->span, &value, a->clause->is_detach));
    }
    return pass_on(a);
}

static sm_rc apply_body(const action *a) {
    sm_eval *eval = a->writer->eval;
    sm_value list;
    SM_CHECK(sm_written_evaluate(a->writer, a->operands, &list));
    SM_CHECK(sm_writer_expect(a->writer, a->operands->ast->span, &list, KINDS_LIST));
    for (size_t i = 0; i < sm_value_item_count(&list); i++) {
        eval->row[a->clause->unwind.slot] = list.items[i];
        SM_CHECK(a->body->sink.push(&a->body->sink, eval, 1));
    }
    return pass_on(a);
}

static sm_rc apply(action *a) {
    switch (a->clause->kind) {
    case CLAUSE_CREATE:
        for (uint32_t i = 0; i < a->clause->pattern.path_count; i++)
            SM_CHECK(sm_creation_run(a->writer, &a->creations[i], NULL));
        return pass_on(a);
    case CLAUSE_MERGE:
        return sm_merger_run(a->merger, apply_changes, a);
    case CLAUSE_DELETE:
        return apply_deletions(a);
    case CLAUSE_FOREACH:
        return apply_body(a);
    default:
        return apply_changes(a, false);
    }
}

static sm_rc push(sm_sink *self, sm_eval *eval, uint64_t weight) {
    sm_arena_mark mark = sm_arena_here(&eval->scratch);
    for (; weight > 0; weight--) {
        SM_CHECK(sm_job_check(eval->job));
        SM_CHECK(apply((action *)self));
        sm_arena_rewind(&eval->scratch, mark);
    }
    return RC_OK;
}

static sm_rc declare(sm_writer *writer, sm_name_kind kind, const sm_ast_name *names, uint32_t count) {
    for (uint32_t i = 0, id; i < count; i++)
        SM_CHECK(
            sm_transaction_name(writer->job, writer->transaction, kind, names[i].text, names[i].length, &id));
    return RC_OK;
}

/* Compiled code knows labels and types by id, so those that the clause may add get theirs first. */
static sm_rc declare_names(sm_writer *writer, const sm_ast_clause *clause) {
    for (uint32_t i = 0; i < clause->pattern.path_count; i++)
        for (uint32_t k = 0; k < sm_path_element_count(&clause->pattern.paths[i]); k++) {
            const sm_ast_element *element = sm_path_element(&clause->pattern.paths[i], k);
            SM_CHECK(declare(writer, k % 2 ? NAME_TYPE : NAME_LABEL, element->names, element->name_count));
        }
    for (uint32_t i = 0; clause->kind != CLAUSE_REMOVE && i < clause->change_count; i++)
        SM_CHECK(declare(writer, NAME_LABEL, clause->changes[i].target->names,
                         clause->changes[i].target->name_count));
    for (const sm_ast_clause *inner = clause->body; inner; inner = inner->next)
        SM_CHECK(declare_names(writer, inner));
    return RC_OK;
}

static sm_rc compile_change(const sm_compiler *compiler, const sm_ast_change *ast, change *out) {
    const sm_ast_expr *target = ast->target;
    out->ast = ast;
    SM_CHECK(sm_written_compile(compiler, target->kind == EXPR_VARIABLE ? target : target->args[0],
                                &out->subject));
    SM_CHECK(sm_written_compile(compiler, target->kind == EXPR_INDEX ? target->args[1] : NULL, &out->key));
    SM_CHECK(sm_written_compile(compiler, ast->value, &out->value));
    if (target->kind != EXPR_HAS_LABELS) return RC_OK;
    return sm_find_names(compiler, NAME_LABEL, target->names, target->name_count, &out->labels);
}

static sm_rc compile_operands(const sm_compiler *compiler, action *a) {
    const sm_ast_clause *clause = a->clause;
    uint32_t count = clause->operands ? clause->operands->arg_count : 1;
    SM_CHECK(SM_NEW(compiler->arena, a->operands, count));
    for (uint32_t i = 0; i < count; i++)
        SM_CHECK(sm_written_compile(
            compiler, clause->operands ? clause->operands->args[i] : clause->unwind.expr, &a->operands[i]));
    return RC_OK;
}

/* Release `*out` after a failure too. */
static sm_rc compile(sm_writer *writer, const sm_compiler *compiler, const sm_ast_clause *clause,
                     action **out) {
    SM_CHECK(SM_NEW(compiler->arena, *out, 1));
    action *a = *out;
    *a = (action){{push}, writer, .clause = clause};
    SM_CHECK(sm_creations_compile(compiler, &clause->pattern, &a->creations));
    if (clause->kind == CLAUSE_MERGE)
        SM_CHECK(sm_merger_create(writer, compiler->arena, a->creations, &a->merger));
    SM_CHECK(SM_NEW(compiler->arena, a->changes, clause->change_count));
    for (uint32_t i = 0; i < clause->change_count; i++)
        SM_CHECK(compile_change(compiler, &clause->changes[i], &a->changes[i]));
    SM_CHECK(compile_operands(compiler, a));
    action *previous = NULL;
    for (const sm_ast_clause *inner = clause->body; inner; inner = inner->next) {
        action **link = previous ? &previous->sibling : &a->body;
        SM_CHECK(compile(writer, compiler, inner, link));
        if (previous) previous->next = &(*link)->sink;
        previous = *link;
    }
    return RC_OK;
}

static void release(action *a) {
    for (; a; a = a->sibling) {
        sm_merger_release(a->merger);
        release(a->body);
    }
}

sm_rc sm_apply_clause(sm_writer *writer, const sm_ast_clause *clause, sm_source *rows, sm_sink *output) {
    sm_rc rc = RC_OK;
    sm_compilation compilation;
    action *a = NULL;
    SM_TRY(sm_compilation_begin(writer, &compilation));
    SM_TRY(declare_names(writer, clause));
    SM_TRY(compile(writer, &compilation.compiler, clause, &a));
    SM_TRY(sm_compilation_finish(writer, &compilation));
    a->next = output;
    rc = rows->feed(rows, writer->eval, &a->sink);
done:
    release(a);
    sm_arena_release(&compilation.arena);
    writer->merged.keys = writer->merged.count = writer->merged.seen = 0;
    return rc;
}
