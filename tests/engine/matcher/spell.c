/* A query as Cypher. Chance decides what makes no difference: which way an arrow is written, where a path is
 * cut, and whether a variable that nothing else mentions gets its name. */
#include "tests/engine/matcher/model.h"

typedef struct {
    sm_random *random;
    const query *q;
    FILE *out;
    int node_mentions[MOST_NODES], relationship_mentions[MOST_RELATIONSHIPS];
    bool counting; /* the first pass, which only counts the mentions */
    bool terse;
} speller;

static void spell_node_name(speller *s, int node) {
    s->node_mentions[node] += s->counting;
    fprintf(s->out, "v%d", node);
}

static void spell_relationship_name(speller *s, int relationship) {
    s->relationship_mentions[relationship] += s->counting;
    fprintf(s->out, "r%d", relationship);
}

static bool needs_name(const speller *s, int mentions) {
    return s->counting || !s->terse || mentions > 1;
}

static void spell_datum(speller *s, datum value) {
    if (value.kind == DATUM_NULL)
        fputs("null", s->out);
    else if (value.kind == DATUM_STRING)
        fprintf(s->out, "'" STRING_FORMAT "'", (int)value.number);
    else
        fprintf(s->out, value.kind == DATUM_FLOAT ? "%.1f" : "%.0f", value.number);
}

static void spell_term(speller *s, term t) {
    static const char *const keys[] = {[TERM_ID] = ".id", [TERM_N] = ".n", [TERM_K] = ".k", [TERM_W] = ".w"};
    if (t.kind == TERM_CONSTANT) {
        spell_datum(s, t.constant);
        return;
    }
    (t.kind == TERM_ID || t.kind == TERM_N ? spell_node_name : spell_relationship_name)(s, t.variable);
    fputs(keys[t.kind], s->out);
}

static void spell_condition(speller *s, int index) {
    static const char *const operators[] = {
        [TEST_EQ] = " = ",           [TEST_NE] = " <> ",   [TEST_LT] = " < ",
        [TEST_LE] = " <= ",          [TEST_GT] = " > ",    [TEST_GE] = " >= ",
        [TEST_IS_NULL] = " IS NULL", [TEST_IN] = " IN [",  [TEST_SAME_NODE] = " = ",
        [TEST_OTHER_NODE] = " <> ",  [TEST_AND] = " AND ", [TEST_OTHER_RELATIONSHIP] = " <> ",
        [TEST_OR] = " OR ",          [TEST_XOR] = " XOR ",
    };
    const condition *c = &s->q->conditions[index];
    if (c->kind <= TEST_IN) {
        spell_term(s, c->terms[0]);
        fputs(operators[c->kind], s->out);
        if (c->kind != TEST_IS_NULL) spell_term(s, c->terms[1]);
        if (c->kind != TEST_IN) return;
        fputs(", ", s->out);
        spell_term(s, c->terms[2]);
        fputs("]", s->out);
    } else if (c->kind == TEST_LABEL) {
        spell_node_name(s, c->a);
        fprintf(s->out, ":%c", LABEL_NAMES[c->b]);
    } else if (c->kind == TEST_NOT) {
        fputs("(NOT ", s->out);
        spell_condition(s, c->a);
        fputs(")", s->out);
    } else {
        void (*spell_side)(speller *, int) = c->kind >= TEST_AND                  ? spell_condition
                                             : c->kind == TEST_OTHER_RELATIONSHIP ? spell_relationship_name
                                                                                  : spell_node_name;
        fputs("(", s->out);
        spell_side(s, c->a);
        fputs(operators[c->kind], s->out);
        spell_side(s, c->b);
        fputs(")", s->out);
    }
}

static void spell_properties(speller *s, int count, const char *const *keys, const datum *values) {
    bool any = false;
    for (int i = 0; i < count; i++) {
        if (values[i].kind == DATUM_NULL) continue;
        fprintf(s->out, "%s%s: ", any ? ", " : " {", keys[i]);
        spell_datum(s, values[i]);
        any = true;
    }
    if (any) fputs("}", s->out);
}

/* Labels and properties go with a node's first mention in the clause. */
static void spell_node(speller *s, const clause *c, int node, unsigned *described) {
    const node_pattern *pattern = &c->nodes[node];
    fputs("(", s->out);
    if (needs_name(s, s->node_mentions[node])) spell_node_name(s, node);
    if (!(*described >> node & 1)) {
        for (int i = 0; LABEL_NAMES[i]; i++)
            if (pattern->labels >> i & 1) fprintf(s->out, ":%c", LABEL_NAMES[i]);
        spell_properties(s, 2, (const char *[]){"id", "n"}, (datum[]){pattern->id, pattern->n});
    }
    *described |= 1U << node;
    fputs(")", s->out);
}

static void spell_relationship(speller *s, const relationship_pattern *r, bool backward) {
    fputs(r->directed && backward ? "<-[" : "-[", s->out);
    if (needs_name(s, s->relationship_mentions[r->variable])) spell_relationship_name(s, r->variable);
    for (int i = 0; TYPE_NAMES[i]; i++)
        if (r->types >> i & 1) fprintf(s->out, "%c%c", r->types & ((1U << i) - 1) ? '|' : ':', TYPE_NAMES[i]);
    spell_properties(s, 1, (const char *[]){"w"}, &r->w);
    fputs(r->directed && !backward ? "]->" : "]-", s->out);
}

static void spell_pattern(speller *s, const clause *c) {
    unsigned described = 0;
    int at = UNBOUND;
    for (const relationship_pattern *r = c->relationships; r < c->relationships + c->relationship_count;
         r++) {
        if ((at != r->from && at != r->to) || one_in(s->random, 6)) {
            if (described) fputs(", ", s->out);
            at = one_in(s->random, 2) ? r->from : r->to;
            spell_node(s, c, at, &described);
        }
        spell_relationship(s, r, at != r->from);
        at = at == r->from ? r->to : r->from;
        spell_node(s, c, at, &described);
    }
    for (int node = 0; node < MOST_NODES; node++) {
        if (!c->nodes[node].present || described >> node & 1) continue;
        if (described) fputs(", ", s->out);
        spell_node(s, c, node, &described);
    }
}

static void spell_with(speller *s, const clause *c) {
    const char *before = c->with == WITH_DISTINCT ? " WITH DISTINCT " : " WITH ";
    for (int i = 0; i < MOST_NODES; i++) {
        if (!(c->kept_nodes >> i & 1)) continue;
        fputs(before, s->out);
        spell_node_name(s, i);
        before = ", ";
    }
    for (int i = 0; i < MOST_RELATIONSHIPS; i++) {
        if (!(c->kept_relationships >> i & 1)) continue;
        fputs(", ", s->out);
        spell_relationship_name(s, i);
    }
}

static void spell_return(speller *s) {
    static const char *const aggregates[] = {[FOLD_ROWS] = "count(*",
                                             [FOLD_COUNT] = "count(",
                                             [FOLD_COUNT_DISTINCT] = "count(DISTINCT ",
                                             [FOLD_SUM] = "sum("};
    const query *q = s->q;
    fputs(q->fold == FOLD_DISTINCT ? "RETURN DISTINCT " : "RETURN ", s->out);
    for (int i = 0; i < q->key_count; i++) {
        if (i) fputs(", ", s->out);
        spell_term(s, q->keys[i]);
        fprintf(s->out, " AS c%d", i);
    }
    if (q->fold < FOLD_ROWS) return;
    fprintf(s->out, "%s%s", q->key_count ? ", " : "", aggregates[q->fold]);
    if (q->fold != FOLD_ROWS) spell_term(s, q->folded);
    fputs(")", s->out);
}

static void spell_clauses(speller *s) {
    static const char *const modes[] = {[MODE_DEFAULT] = "MATCH ",
                                        [MODE_REPEATABLE] = "MATCH REPEATABLE ELEMENTS ",
                                        [MODE_DIFFERENT_NODES] = "MATCH DIFFERENT NODES "};
    for (const clause *c = s->q->clauses; c < s->q->clauses + s->q->clause_count; c++) {
        fputs(modes[c->mode], s->out);
        spell_pattern(s, c);
        if (c->where != UNBOUND) {
            fputs(" WHERE ", s->out);
            spell_condition(s, c->where);
        }
        if (c->with != WITH_NONE) spell_with(s, c);
        fputs(" ", s->out);
    }
    spell_return(s);
}

char *spell_query(sm_random *random, const query *q) {
    char *text = NULL;
    size_t length = 0;
    speller s = {
        .q = q, .out = open_memstream(&text, &length), .counting = true, .terse = !one_in(random, 4)};
    assert_non_null(s.out);
    sm_random rehearsal = *random;
    s.random = &rehearsal;
    spell_clauses(&s);
    rewind(s.out);
    s.random = random;
    s.counting = false;
    spell_clauses(&s);
    fputc('\0', s.out);
    assert_int_equal(fclose(s.out), 0);
    return text;
}
