#include "star/tester.h"

#include "storage/runtime/memory.h"

sm_rc sm_fail_overflow(sm_job *job) {
    return sm_fail(job, RC_QUERY, NULL, "integer overflow: the number of matches does not fit in 64 bits");
}

sm_rc sm_tester_init(sm_tester *tester, const sm_matching *matching, unsigned worker) {
    const sm_pattern *pattern = matching->pattern;
    size_t bytes =
        pattern->rel_count * sizeof(sm_value) + pattern->node_count * sizeof(sm_vertex) + pattern->rel_count;
    sm_value *rels = sm_alloc_zeroed(matching->job, bytes, "a match");
    if (!rels) return RC_LIMIT;
    *tester = (sm_tester){
        .host = matching->host,
        .worker = worker,
        .reader = matching->host->reader(matching->host, worker),
        .scratch = {.job = matching->job},
        .binding = {(sm_vertex *)(rels + pattern->rel_count), rels, matching->constants, NULL},
    };
    tester->binding.is_reversed = (bool *)(tester->binding.nodes + pattern->node_count);
    return RC_OK;
}

void sm_tester_release(sm_tester *tester) {
    sm_free(tester->binding.rels);
    sm_arena_release(&tester->scratch);
}

unsigned sm_passing_outcomes(const sm_test *test) {
    static const unsigned outcomes[] = {[COMPARE_LT] = 1, [COMPARE_EQ] = 2, [COMPARE_LE] = 3,
                                        [COMPARE_GT] = 4, [COMPARE_NE] = 5, [COMPARE_GE] = 6};
    return outcomes[test->comparison] ^ (test->is_negated ? 7 : 0);
}

static inline sm_rc read_term(sm_tester *tester, const sm_term *term, sm_value *out) {
    const sm_binding *binding = &tester->binding;
    if (term->kind == TERM_NODE)
        return sm_read_column(tester->reader, term->column, binding->nodes[term->index], &tester->scratch,
                              out);
    if (term->kind == TERM_REL)
        return sm_read_edge_property(tester->reader, binding->rels[term->index].edge, term->key,
                                     &tester->scratch, out);
    *out = binding->values[term->index];
    return RC_OK;
}

static sm_rc compare(sm_tester *tester, const sm_test *test, bool *out) {
    sm_arena_mark mark = sm_arena_here(&tester->scratch);
    sm_value left, right;
    SM_CHECK(read_term(tester, &test->left, &left));
    SM_CHECK(read_term(tester, &test->right, &right));
    *out = sm_values_pass(test, sm_passing_outcomes(test), &left, &right);
    sm_arena_rewind(&tester->scratch, mark);
    return RC_OK;
}

sm_rc sm_tester_holds(sm_tester *tester, const sm_test *test, bool *out) {
    const sm_binding *binding = &tester->binding;
    switch (test->kind) {
    case TEST_COMPARE:
        return compare(tester, test, out);
    case TEST_LABEL:
        return sm_read_has_label(tester->reader, binding->nodes[test->nodes.items[0]], test->subject, out);
    case TEST_GIVEN_EDGE:
        *out = binding->values[test->subject].edge == binding->rels[test->rels.items[0]].edge;
        return RC_OK;
    case TEST_SHARE:
        *out = sm_stripe_has(test->share, binding->nodes[test->nodes.items[0]]);
        return RC_OK;
    default:
        return tester->host->holds(tester->host, tester->worker, test, binding, out);
    }
}

static void filter_integers(const sm_column_page *shared_page, uint32_t index, size_t count,
                            unsigned outcomes, int64_t right, uint8_t *keep) {
    const sm_column_page page = *shared_page; /* a copy cannot alias `keep` */
    for (uint32_t i = 0; i < count; i++)
        keep[i] &= sm_integers_pass(outcomes, (int64_t)sm_column_word(&page, index + i), right);
    for (uint32_t i = 0; page.present && i < count; i++) keep[i] &= sm_bit(page.present, index + i);
}

static sm_rc filter_values(sm_tester *tester, const sm_test *test, sm_column_cursor *column, uint64_t first,
                           size_t count, uint8_t *keep) {
    sm_arena_mark mark = sm_arena_here(&tester->scratch);
    for (size_t i = 0; i < count; i++) {
        if (!keep[i]) continue;
        sm_value left;
        SM_CHECK(sm_column_value(column, first + i, &tester->scratch, &left));
        keep[i] = sm_values_pass(test, sm_passing_outcomes(test), &left,
                                 &tester->binding.values[test->right.index]);
        sm_arena_rewind(&tester->scratch, mark);
    }
    return RC_OK;
}

sm_rc sm_tester_filter_rows(sm_tester *tester, const sm_test *test, sm_column_cursor *column, uint64_t first,
                            size_t count, uint8_t *keep) {
    const sm_value *right = &tester->binding.values[test->right.index];
    while (count) {
        uint32_t index = first % SM_COLUMN_ROWS;
        size_t here = SM_MIN(count, SM_COLUMN_ROWS - index);
        const sm_column_page *page;
        SM_CHECK(sm_column_seek(column, first, &page));
        if (page->encoding == ENCODING_INTEGERS && right->kind == VALUE_INTEGER)
            filter_integers(page, index, here, sm_passing_outcomes(test), right->integer, keep);
        else
            SM_CHECK(filter_values(tester, test, column, first, here, keep));
        first += here;
        keep += here;
        count -= here;
    }
    return RC_OK;
}
