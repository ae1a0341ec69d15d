/* A query as Cypher. Chance decides what makes no difference: which way an arrow is written, where a path is
 * cut, and whether a variable that nothing else mentions gets its name. */
#include "tests/engine/matcher/model.h"

typedef struct {
    sm_random *random;
    const query *q;
    FILE *out;
    int node_mentions[MOST_NODES], relationship_mentions[MOST_RELATIONSHIPS], route_mentions[MOST_ROUTES];
    bool counting; /* the first pass, which only counts the mentions */
    bool terse;
    bool bare; /* inside a pattern that is a condition by itself, which can name only `outer_nodes` */
    unsigned outer_nodes;
} speller;

static void spell_node_name(speller *s, int node) {
    s->node_mentions[node] += s->counting;
    fprintf(s->out, "v%d", node);
}

static void spell_relationship_name(speller *s, int relationship) {
    s->relationship_mentions[relationship] += s->counting;
    fprintf(s->out, "r%d", relationship);
}

static void spell_route_name(speller *s, int route) {
    s->route_mentions[route] += s->counting;
    fprintf(s->out, "p%d", route);
}

static bool needs_name(const speller *s, int mentions) {
    return !s->bare && (s->counting || !s->terse || mentions > 1);
}

static void spell_datum(speller *s, datum value) {
    if (value.kind == DATUM_NULL)
        fputs("null", s->out);
    else if (value.kind == DATUM_STRING)
        fprintf(s->out, "'" STRING_FORMAT "'", (int)value.number);
    else
        fprintf(s->out, value.kind == DATUM_FLOAT ? "%.1f" : "%.0f", value.number);
}

static void spell_call(speller *s, const char *function, int route) {
    fprintf(s->out, "%s(", function);
    spell_route_name(s, route);
    fputs(")", s->out);
}

static void spell_items_of(speller *s, int route, bool nodes) {
    if (s->q->paths >> route & 1)
        spell_call(s, nodes ? "nodes" : "relationships", route);
    else
        spell_route_name(s, route);
}

static void spell_route_term(speller *s, term t) {
    if (t.kind == TERM_LENGTH && s->q->paths >> t.variable & 1 && !one_in(s->random, 5)) {
        spell_call(s, "length", t.variable);
        return;
    }
    fputs(t.kind == TERM_LENGTH ? "size(" : "reduce(h = 0, x IN ", s->out);
    spell_items_of(s, t.variable, t.kind == TERM_NODE_DIGEST);
    if (t.kind != TERM_LENGTH)
        fprintf(s->out, " | (h * %d + x.%c + 1) %% %d", DIGEST_BASE, t.kind == TERM_NODE_DIGEST ? 'u' : 'k',
                DIGEST_MODULUS);
    fputs(")", s->out);
}

static void spell_term(speller *s, term t) {
    static const char *const keys[] = {
        [TERM_NODE] = "", [TERM_ID] = ".id",    [TERM_N] = ".n",      [TERM_K] = ".k",
        [TERM_W] = ".w",  [TERM_HOP_K] = "e.k", [TERM_HOP_W] = "e.w", [TERM_STOP_N] = "e.n"};
    if (t.kind == TERM_CONSTANT) {
        spell_datum(s, t.constant);
    } else if (t.kind >= TERM_LENGTH) {
        spell_route_term(s, t);
    } else {
        if (t.kind <= TERM_W) (t.kind <= TERM_N ? spell_node_name : spell_relationship_name)(s, t.variable);
        fputs(keys[t.kind], s->out);
    }
}

static void spell_predicate(speller *s, int index);

static void spell_condition(speller *s, int index) {
    static const char *const operators[] = {
        [TEST_EQ] = " = ",           [TEST_NE] = " <> ",   [TEST_LT] = " < ",
        [TEST_LE] = " <= ",          [TEST_GT] = " > ",    [TEST_GE] = " >= ",
        [TEST_IS_NULL] = " IS NULL", [TEST_IN] = " IN [",  [TEST_SAME_NODE] = " = ",
        [TEST_OTHER_NODE] = " <> ",  [TEST_AND] = " AND ", [TEST_OTHER_RELATIONSHIP] = " <> ",
        [TEST_OR] = " OR ",          [TEST_XOR] = " XOR ", [TEST_ALL] = "all",
        [TEST_NONE] = "none",        [TEST_ANY] = "any",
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
    } else if (c->kind == TEST_PATTERN) {
        spell_predicate(s, c->a);
    } else if (c->kind >= TEST_ALL && c->kind <= TEST_ANY) {
        fprintf(s->out, "%s(e IN ", operators[c->kind]);
        spell_items_of(s, c->a, c->of_nodes);
        fputs(" WHERE ", s->out);
        spell_condition(s, c->b);
        fputs(")", s->out);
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
    if (s->outer_nodes >> node & 1 || needs_name(s, s->node_mentions[node])) spell_node_name(s, node);
    if (!(*described >> node & 1)) {
        for (int i = 0; LABEL_NAMES[i]; i++)
            if (pattern->labels >> i & 1) fprintf(s->out, ":%c", LABEL_NAMES[i]);
        spell_properties(s, 2, (const char *[]){"id", "n"}, (datum[]){pattern->id, pattern->n});
    }
    *described |= 1U << node;
    fputs(")", s->out);
}

static void spell_bounds(speller *s, const relationship_pattern *r) {
    fputs("*", s->out);
    bool is_short = !one_in(s->random, 3);
    if (r->least != 1 || r->most == 1 || !is_short) fprintf(s->out, "%d", r->least);
    if (is_short && (r->least == r->most || (r->least == 1 && r->most == NO_BOUND))) return;
    fputs("..", s->out);
    if (r->most != NO_BOUND) fprintf(s->out, "%d", r->most);
}

static void spell_relationship(speller *s, const relationship_pattern *r, bool backward) {
    fputs(r->directed && backward ? "<-[" : "-[", s->out);
    if (r->variable_length && needs_name(s, s->route_mentions[r->list])) spell_route_name(s, r->list);
    if (!r->variable_length && needs_name(s, s->relationship_mentions[r->variable]))
        spell_relationship_name(s, r->variable);
    for (int i = 0; TYPE_NAMES[i]; i++)
        if (r->types >> i & 1) fprintf(s->out, "%c%c", r->types & ((1U << i) - 1) ? '|' : ':', TYPE_NAMES[i]);
    if (r->variable_length) spell_bounds(s, r);
    spell_properties(s, 1, (const char *[]){"w"}, &r->w);
    fputs(r->directed && !backward ? "]->" : "]-", s->out);
}

/* `count` relationships as one path, each in its written direction. */
static void spell_chain(speller *s, const clause *c, int first, int count, unsigned *described) {
    spell_node(s, c, written_start(&c->relationships[first]), described);
    for (const relationship_pattern *r = c->relationships + first; count--; r++) {
        spell_relationship(s, r, r->backward);
        spell_node(s, c, written_end(r), described);
    }
}

static void spell_path(speller *s, const clause *c, unsigned *described) {
    static const char *const openings[] = {[PATH_EVERY] = "",
                                           [PATH_ONE_SHORTEST] = "shortestPath(",
                                           [PATH_EVERY_SHORTEST] = "allShortestPaths("};
    if (*described) fputs(", ", s->out);
    spell_route_name(s, c->path.variable);
    fprintf(s->out, " = %s", openings[c->path.kind]);
    spell_chain(s, c, c->path.first, c->path.count, described);
    if (c->path.kind != PATH_EVERY) fputs(")", s->out);
}

static void spell_pattern(speller *s, const clause *c) {
    unsigned described = 0;
    int at = UNBOUND;
    for (int i = 0; i < c->relationship_count; i++) {
        const relationship_pattern *r = &c->relationships[i];
        if (c->path.count && i == c->path.first) {
            spell_path(s, c, &described);
            i += c->path.count - 1;
            at = UNBOUND;
            continue;
        }
        bool continues = r->variable_length ? at == written_start(r) : at == r->from || at == r->to;
        if (!continues || one_in(s->random, 6)) {
            if (described) fputs(", ", s->out);
            at = r->variable_length ? written_start(r) : one_in(s->random, 2) ? r->from : r->to;
            spell_node(s, c, at, &described);
        }
        spell_relationship(s, r, r->variable_length ? r->backward : at != r->from);
        at = at == r->from ? r->to : r->from;
        spell_node(s, c, at, &described);
    }
    for (int node = 0; node < MOST_NODES; node++) {
        if (!c->nodes[node].present || described >> node & 1) continue;
        if (described) fputs(", ", s->out);
        spell_node(s, c, node, &described);
    }
}

static void spell_match(speller *s, const clause *c) {
    static const char *const modes[] = {[MODE_DEFAULT] = "MATCH ",
                                        [MODE_REPEATABLE] = "MATCH REPEATABLE ELEMENTS ",
                                        [MODE_DIFFERENT_NODES] = "MATCH DIFFERENT NODES "};
    fprintf(s->out, "%s%s", c->optional ? "OPTIONAL " : "", modes[c->mode]);
    spell_pattern(s, c);
    if (c->where == UNBOUND) return;
    fputs(" WHERE ", s->out);
    spell_condition(s, c->where);
}

/* Whether it is a single path that passes each of its own nodes once. */
static bool can_be_bare(const clause *c, unsigned outer_nodes) {
    unsigned passed = 1U << written_start(c->relationships);
    for (int i = 0; i < c->relationship_count; i++) {
        const relationship_pattern *r = &c->relationships[i];
        if ((i && written_start(r) != written_end(r - 1)) || (passed & ~outer_nodes) >> written_end(r) & 1)
            return false;
        passed |= 1U << written_end(r);
    }
    for (int node = 0; node < MOST_NODES; node++)
        if (c->nodes[node].present && !(passed >> node & 1)) return false;
    return c->relationship_count && !c->path.count && c->where == UNBOUND && c->mode == MODE_DEFAULT;
}

static void spell_predicate(speller *s, int index) {
    const clause *c = &s->q->predicates[index];
    if (!c->counted && can_be_bare(c, s->q->outer_nodes[index]) && !one_in(s->random, 4)) {
        s->bare = true;
        s->outer_nodes = s->q->outer_nodes[index];
        spell_chain(s, c, 0, c->relationship_count, &(unsigned){0});
        s->bare = false;
        s->outer_nodes = 0;
        return;
    }
    fputs(c->counted ? "(COUNT { " : "EXISTS { ", s->out);
    spell_match(s, c);
    fputs(c->counted ? " } > 0)" : " }", s->out);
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
    for (int i = 0; i < MOST_ROUTES; i++) {
        if (!(c->kept_routes >> i & 1)) continue;
        fputs(", ", s->out);
        spell_route_name(s, i);
    }
}

static void spell_items(speller *s) {
    static const char *const aggregates[] = {[FOLD_ROWS] = "count(*",
                                             [FOLD_COUNT] = "count(",
                                             [FOLD_COUNT_DISTINCT] = "count(DISTINCT ",
                                             [FOLD_SUM] = "sum(",
                                             [FOLD_MIN] = "min("};
    const query *q = s->q;
    if (q->fold == FOLD_DISTINCT) fputs("DISTINCT ", s->out);
    for (int i = 0; i < q->key_count; i++) {
        if (i) fputs(", ", s->out);
        spell_term(s, q->keys[i]);
        fprintf(s->out, " AS c%d", i);
    }
    if (q->fold < FOLD_ROWS) return;
    fprintf(s->out, "%s%s", q->key_count ? ", " : "", aggregates[q->fold]);
    for (int i = 0; i < q->folded_count; i++) {
        if (i) fputs(", ", s->out);
        spell_term(s, q->folded[i]);
    }
    fprintf(s->out, ") AS c%d", q->key_count);
}

/* Keys that are nodes go through a WITH, and are returned by their u. */
static void spell_return(speller *s) {
    const query *q = s->q;
    bool has_nodes = false;
    for (int i = 0; i < q->key_count; i++) has_nodes |= q->keys[i].kind == TERM_NODE;
    fputs(has_nodes ? "WITH " : "RETURN ", s->out);
    spell_items(s);
    for (int i = 0; has_nodes && i < q->key_count + (q->fold >= FOLD_ROWS); i++)
        fprintf(s->out, "%sc%d%s", i ? ", " : " RETURN ", i,
                i < q->key_count && q->keys[i].kind == TERM_NODE ? ".u" : "");
}

static void spell_clauses(speller *s) {
    for (const clause *c = s->q->clauses; c < s->q->clauses + s->q->clause_count; c++) {
        spell_match(s, c);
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
