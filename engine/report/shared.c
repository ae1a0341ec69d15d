#include "engine/report/shared.h"

sm_rc sm_check_report_splits(sm_job *job, const sm_report_request *request) {
    static const char *const overlapping[] = {[REPORT_EXISTS] = "existence",
                                              [REPORT_NODES] = "nodes",
                                              [REPORT_EDGES] = "edges",
                                              [REPORT_SUBGRAPH] = "edges"};
    if (request->precision != PRECISION_EXACT) return sm_refuse_split(job, "a report that is not exact");
    if (request->options.merges_shares || !overlapping[request->kind]) return RC_OK;
    return sm_fail(job, RC_UNSUPPORTED, "With --checkpoint or starmatch-mpi, the shares are merged.",
                   "the report of %s cannot be split into parts, as their results would not add up",
                   overlapping[request->kind]);
}

static void write_roles(sm_draft *draft) {
    for (uint32_t n = 0; n < draft->outline->node_count; n++) {
        sm_draft_node(draft, n ? "], [" : " WITH [[", n);
        sm_draft_string(draft, ", ", &draft->outline->nodes[n]->variable);
    }
    sm_text_add(&draft->text, "]] AS roles UNWIND roles AS role WITH DISTINCT role[0] AS x, role[1] AS y");
}

static void write_pairs(sm_draft *draft) {
    sm_text_add(&draft->text, " WITH []");
    for (uint32_t r = 0; r < draft->outline->rel_count; r++) {
        const sm_ast_relationship *rel = draft->outline->rels[r].ast;
        sm_draft_name(draft, rel->is_variable_length ? " + " : " + [", &rel->element.variable);
        if (!rel->is_variable_length) sm_text_add(&draft->text, "]");
    }
    sm_text_add(&draft->text,
                " AS edges UNWIND edges AS edge WITH DISTINCT startNode(edge) AS x, endNode(edge) AS y");
}

static void write_ranks(sm_draft *draft) {
    sm_draft_distinct_nodes(draft);
    for (uint32_t n = 0; n < draft->outline->node_count; n++) sm_draft_node(draft, n ? ", " : " WITH [", n);
    sm_text_add(&draft->text, "] AS nodes UNWIND nodes AS x WITH x, 1 AS y");
}

void sm_draft_rows_of_feed(sm_draft *draft) {
    switch (draft->outline->request.kind) {
    case REPORT_COUNT:
        sm_draft_distinct_nodes(draft);
        sm_text_add(&draft->text, " WITH count(*) AS y");
        break;
    case REPORT_EXISTS:
        sm_text_add(&draft->text, " WITH 1 AS x LIMIT 1");
        break;
    case REPORT_NODES:
        write_roles(draft);
        break;
    case REPORT_RANK:
        write_ranks(draft);
        break;
    default:
        write_pairs(draft);
    }
}

static bool decides(const sm_split *split, const sm_ast_element *node) {
    for (uint32_t i = 0; i < split->decider_count; i++)
        if (strcmp(split->deciders[i], node->variable.text) == 0) return true;
    return false;
}

bool sm_shares_hold_classes(const sm_outline *outline, const sm_orbits *orbits, const sm_split *split) {
    bool hold = split->decider_count != 0;
    for (uint32_t n = 0; n < outline->node_count; n++)
        hold &= decides(split, outline->nodes[n]) == decides(split, outline->nodes[orbits->leaders[n]]);
    return hold;
}
