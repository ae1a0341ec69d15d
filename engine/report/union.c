/* What takes part in any match. */
#include "engine/report/producers.h"

sm_rc sm_produce_witness(sm_feed *feed) {
    sm_draft draft = sm_draft_begin(sm_feed_job(feed), feed->outline);
    sm_text_add(&draft.text, " RETURN null AS x, null AS y LIMIT 1");
    return sm_feed_run_draft(feed, &draft);
}

static sm_rc join_for_role(sm_feed *feed, uint32_t node) {
    const sm_ast_name *name = &feed->outline->nodes[node]->variable;
    sm_draft draft = sm_draft_begin(sm_feed_job(feed), feed->outline);
    sm_draft_node(&draft, " WITH DISTINCT ", node);
    sm_draft_node(&draft, " RETURN ", node);
    sm_text_add(&draft.text, " AS x, '");
    for (const char *at = name->text; at < name->text + name->length; at++)
        sm_text_add(&draft.text, "%s%c", *at == '\'' || *at == '\\' ? "\\" : "", *at);
    sm_text_add(&draft.text, "' AS y");
    return sm_feed_run_draft(feed, &draft);
}

sm_rc sm_produce_roles(sm_feed *feed) {
    for (uint32_t node = 0; node < feed->outline->node_count; node++) SM_CHECK(join_for_role(feed, node));
    return RC_OK;
}

static sm_rc join_for_each_rel(sm_feed *feed) {
    for (uint32_t r = 0; r < feed->outline->rel_count; r++) {
        sm_draft draft = sm_draft_begin(sm_feed_job(feed), feed->outline);
        sm_draft_name(&draft, " WITH ", &feed->outline->rels[r].ast->element.variable);
        sm_text_add(&draft.text, " AS edges UNWIND edges AS edge WITH DISTINCT edge"
                                 " RETURN startNode(edge) AS x, endNode(edge) AS y");
        SM_CHECK(sm_feed_run_draft(feed, &draft));
    }
    return RC_OK;
}

sm_rc sm_produce_pairs(sm_feed *feed) {
    sm_prepared *prepared = NULL;
    sm_draft draft = sm_feed_begin(sm_feed_job(feed), feed->outline);
    sm_text_add(&draft.text, " RETURN DISTINCT x, y");
    SM_CHECK(sm_feed_prepare(&draft, join_for_each_rel, &prepared));
    return sm_feed_run(feed, prepared);
}
