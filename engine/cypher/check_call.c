/* Calls of functions and aggregates. */
#include <string.h>

#include "engine/cypher/checker.h"
#include "engine/cypher/parser.h"

static const sm_signature aggregates[] = {
    [AGGREGATE_COUNT] = {"count", KINDS_INTEGER, 1, 1, {0}},
    [AGGREGATE_SUM] = {"sum", KINDS_NUMBER, 1, 1, {KINDS_NUMBER}},
    [AGGREGATE_AVG] = {"avg", KINDS_FLOAT, 1, 1, {KINDS_NUMBER}},
    [AGGREGATE_MIN] = {"min", KINDS_ANY, 1, 1, {0}},
    [AGGREGATE_MAX] = {"max", KINDS_ANY, 1, 1, {0}},
    [AGGREGATE_COLLECT] = {"collect", KINDS_LIST, 1, 1, {0}},
    [AGGREGATE_STDEV] = {"stDev", KINDS_FLOAT, 1, 1, {KINDS_NUMBER}},
    [AGGREGATE_STDEVP] = {"stDevP", KINDS_FLOAT, 1, 1, {KINDS_NUMBER}},
    [AGGREGATE_PERCENTILE_CONT] = {"percentileCont", KINDS_NUMBER, 2, 2, {KINDS_NUMBER, KINDS_NUMBER}},
    [AGGREGATE_PERCENTILE_DISC] = {"percentileDisc", KINDS_NUMBER, 2, 2, {KINDS_NUMBER, KINDS_NUMBER}},
};

/* Functions of other engines. A name here also covers those that continue it after a dot. */
static const char *const unbuilt[] = {
    "date",     "datetime", "localdatetime", "localtime", "time", "duration", "timestamp", "point",
    "distance", "vector",   "apoc",          "gds",       "db",   "graph",    "valueType", "normalize",
};

static const char *const other_names[][2] = {{"lower", "toLower"},    {"upper", "toUpper"},
                                             {"char_length", "size"}, {"character_length", "size"},
                                             {"ceiling", "ceil"},     {"ln", "log"}};

static bool names_function(const sm_ast_name *name, sm_function function) {
    const char *usual = sm_function_signature(function)->name;
    for (size_t i = 0; i < SM_COUNT_OF(other_names); i++)
        if (!strcmp(other_names[i][1], usual) && sm_spells(name->text, name->length, other_names[i][0]))
            return true;
    return sm_spells(name->text, name->length, usual);
}

static sm_rc check_arguments(sm_checker *c, sm_ast_expr *call, sm_signature signature) {
    if (call->arg_count < signature.least || call->arg_count > signature.most) {
        bool has_few = call->arg_count < signature.least;
        uint32_t bound = has_few ? signature.least : signature.most;
        const char *range = has_few ? "at least " : "at most ";
        return SM_INVALID(c, call->span, NULL, "%s() takes %s%u argument%s, not %u", signature.name,
                          signature.least == signature.most ? "" : range, bound, bound == 1 ? "" : "s",
                          call->arg_count);
    }
    for (uint32_t i = 0; i < call->arg_count; i++) {
        sm_kinds wanted = i < SM_MOST_ARGUMENTS ? signature.arguments[i] : 0;
        SM_CHECK(sm_check_operand(c, call->args[i], wanted ? wanted : KINDS_ANY));
    }
    return RC_OK;
}

/* They read the rows that come in, so in ORDER BY they do not see the items' names. */
static sm_rc check_aggregate_arguments(sm_checker *c, sm_ast_expr *call) {
    sm_signature signature = aggregates[call->aggregate];
    if (call->kind == EXPR_AGGREGATE) signature.least = 0; /* count(*) */
    if (call->aggregate == AGGREGATE_COUNT && call->is_distinct) signature.most = UINT32_MAX;
    sm_aggregation outer = c->aggregation;
    size_t hidden_first = c->scope.hidden_first;
    size_t hidden_end = c->scope.hidden_end;
    if (outer.is_closed) {
        c->scope.hidden_first = outer.first_item;
        c->scope.hidden_end = c->scope.count;
    }
    c->aggregation = (sm_aggregation){.place = "inside another aggregate"};
    SM_CHECK(check_arguments(c, call, signature));
    c->aggregation = outer;
    c->scope.hidden_first = hidden_first;
    c->scope.hidden_end = hidden_end;
    return RC_OK;
}

static sm_rc check_aggregate(sm_checker *c, sm_ast_expr *call) {
    static const char hint[] = "Compute it in an item of WITH or RETURN, and use that item's name.";
    const char *name = aggregates[call->aggregate].name;
    sm_ast_projection *projection = c->aggregation.projection;
    if (!projection)
        return SM_INVALID(c, call->span, hint, "the aggregate %s() cannot stand %s", name,
                          c->aggregation.place);
    SM_CHECK(check_aggregate_arguments(c, call));
    call->kind = EXPR_AGGREGATE;
    if (!sm_ast_is_deterministic(call))
        return SM_INVALID(c, call->span, "Name the random value in a WITH clause first.",
                          "a random value cannot stand inside an aggregate");
    SM_CHECK(sm_job_check(c->arena->job));
    for (uint32_t i = 0; i < projection->aggregate_count; i++) {
        call->slot = projection->aggregates[i]->slot;
        if (sm_ast_equal(call, projection->aggregates[i], SM_NONE, SM_NONE)) return RC_OK;
    }
    if (c->aggregation.is_closed)
        return SM_INVALID(c, call->span, hint, "the aggregate %s() is not among the items of this clause",
                          name);
    SM_CHECK(sm_append(c->arena, (void *)&projection->aggregates, &projection->aggregate_count,
                       sizeof(sm_ast_expr *)));
    projection->aggregates[projection->aggregate_count - 1] = call;
    return sm_new_slot(c, call->span, &call->slot);
}

static sm_rc check_function(sm_checker *c, sm_ast_expr *call) {
    const sm_signature *signature = sm_function_signature(call->function);
    if (call->is_distinct)
        return SM_INVALID(c, call->span, NULL, "%s() is no aggregate, so it cannot take DISTINCT",
                          signature->name);
    return check_arguments(c, call, *signature);
}

sm_rc sm_check_call(sm_checker *c, sm_ast_expr *expr, sm_kinds *kinds) {
    const sm_ast_name *name = &expr->name;
    for (size_t i = 0; i < SM_COUNT_OF(aggregates); i++) {
        if (!sm_spells(name->text, name->length, aggregates[i].name)) continue;
        expr->aggregate = (sm_ast_aggregate)i;
        *kinds = aggregates[i].result;
        return check_aggregate(c, expr);
    }
    for (sm_function function = 0; function < FUNCTION_KINDS; function++) {
        if (!names_function(name, function)) continue;
        expr->function = function;
        *kinds = sm_function_signature(function)->result;
        return check_function(c, expr);
    }
    for (size_t i = 0; i < SM_COUNT_OF(unbuilt); i++)
        if (sm_spells(name->text, strcspn(name->text, "."), unbuilt[i]))
            return sm_fail_at(c->arena->job, RC_UNSUPPORTED, c->statement, name->span, NULL,
                              "the function %.80s() is not supported", name->text);
    return SM_INVALID(c, name->span, NULL, "unknown function " SM_NAME, name->text);
}
