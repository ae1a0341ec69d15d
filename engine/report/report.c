#include "engine/report/report.h"

#include <inttypes.h>

#include "engine/report/orbits.h"
#include "engine/report/producers.h"
#include "engine/report/shared.h"
#include "storage/runtime/memory.h"

static const sm_ast_name x = {.text = "x", .length = 1}, y = {.text = "y", .length = 1};

static void write_limit(sm_draft *draft) {
    uint64_t limit = draft->outline->request.limit;
    if (limit <= INT64_MAX) sm_text_add(&draft->text, " LIMIT %" PRIu64, limit);
}

static sm_rc prepare_count(sm_job *job, const sm_outline *outline, sm_prepared **out) {
    sm_draft draft = sm_draft_begin(job, outline);
    sm_draft_distinct_nodes(&draft);
    sm_text_add(&draft.text, " RETURN count(*) AS count");
    return sm_draft_prepare(&draft, out);
}

static sm_rc prepare_list(sm_arena *arena, const sm_outline *outline, sm_prepared **out) {
    sm_orbits *orbits = NULL;
    if (outline->request.is_unique) SM_CHECK(sm_orbits_find(arena, outline, 0, &orbits));
    sm_draft draft = sm_draft_begin(arena->job, outline);
    if (orbits) sm_draft_one_per_class(&draft, orbits, 0);
    sm_draft_distinct_nodes(&draft);
    for (uint32_t n = 0; n < outline->node_count; n++) {
        sm_draft_id(&draft, n ? ", " : " RETURN ", &outline->nodes[n]->variable);
        sm_draft_node(&draft, " AS ", n);
    }
    write_limit(&draft);
    return sm_draft_prepare(&draft, out);
}

/* Writes the clauses that turn a feed's rows into the report's, and returns what produces those. Counts are
 * divided by `divisor`. */
static sm_producer write_ending(sm_draft *draft, int64_t divisor) {
    sm_text *text = &draft->text;
    switch (draft->outline->request.kind) {
    case REPORT_COUNT:
        sm_text_add(text, " RETURN y / %" PRId64 " AS count", divisor);
        return sm_produce_class_count;
    case REPORT_EXISTS:
        sm_text_add(text, " RETURN count(*) > 0 AS `exists`");
        return sm_produce_witness;
    case REPORT_NODES:
        sm_draft_id(draft, " RETURN ", &x);
        sm_text_add(text, " AS id, y AS role");
        return sm_produce_roles;
    case REPORT_EDGES:
        sm_draft_id(draft, " RETURN ", &x);
        sm_draft_id(draft, " AS `from`, ", &y);
        sm_text_add(text, " AS `to`");
        return sm_produce_pairs;
    case REPORT_RANK:
        sm_text_add(text, " WITH x, sum(y) / %" PRId64 " AS matches", divisor);
        sm_draft_id(draft, " RETURN ", &x);
        sm_text_add(text, " AS id, matches ORDER BY matches DESC, id");
        return sm_produce_ranks;
    default:
        sm_text_add(
            text, " UNWIND [[x, null], [y, null], [x, y]] AS pair WITH DISTINCT pair[0] AS x, pair[1] AS y");
        sm_draft_id(draft, " RETURN id(x) AS node, ", &x);
        sm_text_add(text, " AS id, id(y) AS `to`");
        return sm_produce_pairs;
    }
}

static sm_rc prepare_fed(sm_job *job, const sm_outline *outline, sm_prepared **out) {
    sm_draft draft = sm_feed_begin(job, outline);
    sm_producer produce = write_ending(&draft, 1);
    write_limit(&draft);
    return sm_feed_prepare(&draft, produce, out);
}

static sm_rc prepare_unfed(sm_arena *arena, const sm_outline *outline, const sm_orbits *orbits,
                           int64_t divisor, sm_prepared **out) {
    sm_draft draft = sm_draft_begin(arena->job, outline);
    if (orbits) sm_draft_one_per_class(&draft, orbits, 0);
    sm_draft_rows_of_feed(&draft);
    write_ending(&draft, divisor);
    write_limit(&draft);
    return sm_draft_prepare(&draft, out);
}

/* A feed cannot be split, so a query over the matches makes its rows. Dividing by the number of symmetries is
 * quicker than picking one match of each class, but needs whole classes. */
static sm_rc prepare_split(sm_arena *arena, const sm_outline *outline, sm_prepared **out) {
    const sm_report_request *request = &outline->request;
    SM_CHECK(sm_check_report_splits(arena->job, request));
    if (!request->is_unique || (request->kind != REPORT_COUNT && request->kind != REPORT_RANK))
        return prepare_unfed(arena, outline, NULL, 1, out);
    sm_orbits *orbits = NULL;
    SM_CHECK(sm_orbits_find(arena, outline, 0, &orbits));
    int64_t symmetries = sm_orbits_order(orbits, 0, 0);
    if (symmetries) {
        SM_CHECK(prepare_unfed(arena, outline, NULL, symmetries, out));
        if (request->options.merges_shares || sm_shares_hold_classes(outline, orbits, (*out)->split))
            return RC_OK;
        sm_prepared_release(*out);
    }
    return prepare_unfed(arena, outline, orbits, 1, out);
}

static sm_rc prepare(sm_arena *scratch, const sm_outline *outline, sm_prepared **out) {
    const sm_report_request *request = &outline->request;
    if (request->kind == REPORT_LIST) return prepare_list(scratch, outline, out);
    if (request->kind == REPORT_COUNT && !request->is_unique)
        return prepare_count(scratch->job, outline, out);
    if (request->options.share.count) return prepare_split(scratch, outline, out);
    return prepare_fed(scratch->job, outline, out);
}

typedef struct {
    sm_report_request request;
    const char *text;
    size_t length;
} recipe;

static sm_rc prepare_again(sm_job *job, const sm_prepared *old, sm_store *store, sm_prepared **out) {
    const recipe *r = old->recipe;
    return sm_report_prepare(job, store, &r->request, r->text, r->length, out);
}

static sm_rc keep_recipe(sm_prepared *prepared, recipe r) {
    prepared->renew = prepare_again;
    r.text = sm_arena_copy(&prepared->arena, r.text, r.length);
    prepared->recipe = sm_arena_copy(&prepared->arena, &r, sizeof r);
    prepared->arena.job = NULL;
    return r.text && prepared->recipe ? RC_OK : RC_LIMIT;
}

/* Those of the user's pattern, not of the statement that was drafted from it. */
static sm_rc keep_sought(sm_prepared *prepared, const sm_ast_statement *pattern) {
    sm_ast_statement *statement = prepared->statement;
    statement->sought_count = pattern->sought_count;
    SM_CHECK(SM_NEW(&prepared->arena, statement->sought, pattern->sought_count));
    for (uint32_t i = 0; i < pattern->sought_count; i++) {
        statement->sought[i] = pattern->sought[i];
        sm_ast_name *name = &statement->sought[i].name;
        if (!(name->text = sm_arena_copy(&prepared->arena, name->text, name->length))) return RC_LIMIT;
    }
    return RC_OK;
}

sm_rc sm_report_prepare(sm_job *job, sm_store *store, const sm_report_request *request, const char *text,
                        size_t length, sm_prepared **out) {
    sm_rc rc = RC_OK;
    sm_arena scratch = {.job = job};
    sm_outline *outline = NULL;
    *out = NULL;
    SM_TRY(sm_outline_create(&scratch, store, request, text, length, &outline));
    SM_TRY(prepare(&scratch, outline, out));
    SM_TRY(keep_sought(*out, &outline->statement));
    rc = keep_recipe(*out, (recipe){*request, text, length});
done:
    sm_arena_release(&scratch);
    return rc;
}
