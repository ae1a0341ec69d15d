#include "join/describe.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "storage/runtime/memory.h"

typedef struct {
    sm_job *job;
    const sm_join_plan *plan;
    const sm_pattern *pattern;
    const sm_join_pipeline *pipeline;
    char *text;
    size_t length, capacity;
    sm_rc rc;
} writer;

static __attribute__((format(printf, 2, 3))) void say(writer *w, const char *format, ...) {
    enum { MOST_BYTES = 512 };
    if (w->rc == RC_OK)
        w->rc = sm_grow(w->job, &w->text, &w->capacity, w->length + MOST_BYTES, 1, "the plan's text");
    if (w->rc != RC_OK) return;
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(w->text + w->length, MOST_BYTES, format, arguments);
    va_end(arguments);
    w->length += (size_t)SM_MIN(SM_MAX(length, 0), MOST_BYTES - 1);
}

static const char *name_of(const writer *w, uint32_t node) {
    return w->pattern->nodes[node].name;
}

static void describe_filters(writer *w) {
    for (uint32_t t = 0; t < w->pattern->test_count; t++) {
        const sm_test *test = &w->pattern->tests[t];
        if (w->plan->stars.places[t] != PLACE_CANDIDATES) continue;
        uint32_t node = test->nodes.items[0];
        say(w, "filter %s: %s", name_of(w, node), test->text);
        say(w, w->pipeline ? " (%.0f candidates)\n" : " (about %.0f candidates)\n",
            w->plan->candidates[node].count);
    }
}

static void describe_class(writer *w, uint32_t c) {
    enum { MOST_TYPES_SHOWN = 8 };
    const sm_leaf_class *class = &w->plan->stars.classes[c];
    sm_indexes types = w->pattern->rels[class->rel].types;
    say(w, "class %u: (root)%s[:", c + 1, class->directions[DIRECTION_OUT] ? "-" : "<-");
    for (uint32_t i = 0; i < SM_MIN(types.count, (uint32_t)MOST_TYPES_SHOWN); i++)
        say(w, "%s%s", i ? "|" : "",
            sm_catalog_name(w->plan->problem->catalog, NAME_TYPE, types.items[i]).text);
    say(w, "%s]%s(leaf)", types.count > MOST_TYPES_SHOWN ? "|..." : "",
        class->directions[DIRECTION_IN] ? "-" : "->");
    static const char *const bounds[] = {
        "", ", leaf < root", ", leaf > root", ", leaf <= root", ", leaf >= root", ", leaf = root"};
    say(w, "%s", bounds[class->bound]);
    for (uint32_t i = 0; i < class->tests.count; i++)
        say(w, ", %s", w->pattern->tests[class->tests.items[i]].text);
    if (w->pipeline && w->pipeline->superrows) {
        const sm_table *table = sm_superrows_table(w->pipeline->superrows, c);
        say(w, " (%" PRIu64 " entries in %zu blocks)", table->entries, table->block_count);
    }
    say(w, "\n");
}

static void describe_symmetry(writer *w) {
    static const char *const signs[2][2] = {{">", ">="}, {"<", "<="}};
    const sm_symmetry *symmetry = &w->plan->symmetry;
    for (uint32_t o = 0; o < symmetry->orbit_count; o++) {
        const sm_orbit *orbit = &symmetry->orbits[o];
        say(w, "symmetry: %s %s", name_of(w, orbit->members[0]),
            signs[symmetry->starts_at_hubs][orbit->allows_ties]);
        for (uint32_t i = 1; i < orbit->count; i++)
            say(w, "%s %s", i > 1 ? "," : "", name_of(w, orbit->members[i]));
        say(w, "\n");
    }
}

static void say_set(writer *w, uint32_t set) {
    if (set == SM_NONE)
        say(w, "its candidates");
    else if (set < w->pattern->node_count)
        say(w, "seeds(%s)", name_of(w, set));
    else
        say(w, "s%u", set - w->pattern->node_count + 1);
}

static void describe_node(writer *w, const sm_node_step *node, uint32_t index) {
    const sm_order *order = &w->plan->order;
    bool is_counted =
        node->is_counted || (order->wedge_level != SM_NONE && order->levels[node->node] >= order->tail);
    say(w, "%s %s in ", is_counted ? "count" : "bind", name_of(w, node->node));
    say_set(w, node->set);
    for (uint32_t i = 0; i < node->apart.count; i++) say(w, ", not %s", name_of(w, node->apart.items[i]));
    say(w, " (about %.3g rows", w->plan->order.rows[w->plan->order.levels[node->node]]);
    if (w->pipeline) say(w, "; %" PRIu64 " tried", sm_join_pipeline_tally(w->pipeline, index));
    say(w, ")\n");
}

static void describe_path(writer *w, const sm_join_step *step) {
    const sm_path_step *path = &step->path;
    const sm_pattern_rel *rel = &w->pattern->rels[path->rel];
    static const char *const searches[] = {[FIND_IF_NEAR] = "if the ends are near, find one path",
                                           [FIND_ONE] = "find one path",
                                           [FIND_ALL] = "bind each path",
                                           [FIND_SHORTEST] = "bind the shortest paths"};
    if (step->kind == STEP_SEARCH) {
        say(w, "%s of %s between %s and", searches[path->search], rel->name, name_of(w, path->leaf));
    } else {
        say(w, "  ");
        say_set(w, path->set);
        say(w, " = %s%s of %s from",
            step->kind == STEP_WALK  ? "the end of each path"
            : step->kind == STEP_BFS ? "breadth-first search"
                                     : "bit matrix",
            path->by_distance ? " by distance" : "", rel->name);
    }
    say(w, " %s", name_of(w, path->root));
    if (path->narrowed != SM_NONE) {
        say(w, ", and ");
        say_set(w, path->narrowed);
    }
    for (uint32_t i = 0; i < rel->hop_tests.count; i++)
        say(w, ", each edge: %s", w->pattern->tests[rel->hop_tests.items[i]].text);
    for (uint32_t i = 0; i < path->tests.count; i++)
        say(w, ", such that %s", w->pattern->tests[path->tests.items[i]].text);
    say(w, "\n");
}

static void describe_step(writer *w, const sm_join_step *step, uint32_t index) {
    if (step->kind == STEP_NODE) {
        describe_node(w, &step->node, index);
    } else if (step->kind == STEP_ROW) {
        say(w, "  ");
        say_set(w, step->row.set);
        say(w, " = class %u of %s", step->row.leaf_class + 1, name_of(w, step->row.root));
        say(w, step->row.least > 1 ? ", at least %u long\n" : "\n", step->row.least);
    } else if (step->kind == STEP_MEET || step->kind == STEP_SIEVE) {
        const uint32_t sets[] = {step->meet.set, step->meet.left, step->meet.right};
        static const char *const words[] = {"  ", " = ", " meet "};
        for (int i = 0; i < 3; i++) {
            say(w, "%s", words[i]);
            say_set(w, sets[i]);
        }
        say(w, "\n");
    } else if (step->kind == STEP_TEST) {
        say(w, "  test %s\n", step->test->text);
    } else if (step->kind == STEP_PROBE) {
        say(w, "  probe %s\n", w->pattern->tests[step->probe.test].text);
    } else if (step->kind == STEP_WEDGES) {
        say(w, "by wedges from %s:\n", name_of(w, w->plan->order.nodes[w->plan->order.wedge_level]));
    } else if (step->kind == STEP_EDGE) {
        say(w, "%s %s in ", step->edge.is_listed ? "bind" : "count", w->pattern->rels[step->edge.rel].name);
        say_set(w, step->edge.set);
        say(w, "\n");
        for (uint32_t i = 0; i < step->edge.word_test_count; i++)
            say(w, "  test %s\n", step->edge.word_tests[i].test->text);
    } else if (step->kind != STEP_EMIT) {
        describe_path(w, step);
    }
}

static sm_rc finish(writer *w, sm_arena *arena, const char **out) {
    if (w->rc == RC_OK && !(*out = sm_arena_copy(arena, w->text, w->length))) w->rc = RC_LIMIT;
    sm_free(w->text);
    return w->rc;
}

sm_rc sm_describe_program(sm_arena *arena, const sm_program *program, const sm_join_pipeline *pipeline,
                          const char **out) {
    writer w = {arena->job, program->plan, program->plan->problem->pattern, pipeline, .rc = RC_OK};
    say(&w, "strategy: %s", w.plan->strategy == JOIN_STAR ? "star" : "lookup");
    if (pipeline && pipeline->passes && sm_passes_are_several(pipeline->passes))
        say(&w, ", in %" PRIu64 " passes over windows", sm_passes_made(pipeline->passes));
    if (pipeline && pipeline->focus.made)
        say(&w, ", in %" PRIu64 " passes over properties", pipeline->focus.made);
    say(&w, "\n");
    describe_filters(&w);
    describe_symmetry(&w);
    for (uint32_t c = 0; c < w.plan->stars.class_count; c++) describe_class(&w, c);
    for (uint32_t s = 0; s < program->step_count; s++) describe_step(&w, &program->steps[s], s);
    return finish(&w, arena, out);
}

static void describe_block(writer *w, const sm_count_block *block) {
    static const char *const roles[] = {[BLOCK_FOLDS] = "fold",
                                        [BLOCK_TOTALS] = "total",
                                        [BLOCK_GROUPS] = "report",
                                        [BLOCK_REPORTS] = "report"};
    say(w, "  %s%s", roles[block->role], block->part ? " the join of" : "");
    const char *separator = " ";
    for (uint32_t n = 0; n < w->pattern->node_count; n++) {
        if (!sm_bit(&block->nodes, n) || (block->rel != SM_NONE && n == block->node)) continue;
        say(w, "%s%s", separator, name_of(w, n));
        separator = ", ";
    }
    if (block->role == BLOCK_FOLDS) say(w, " into %s", name_of(w, block->node));
    say(w, "\n");
}

sm_rc sm_describe_count(sm_arena *arena, const sm_count_plan *plan, const char **out) {
    writer w = {arena->job, .rc = RC_OK};
    say(&w, "strategy: factorised count\n");
    for (const sm_count_term *term = plan->terms; term < plan->terms + plan->term_count; term++) {
        const sm_count_draft *draft = term->draft;
        w.pattern = &draft->pattern;
        say(&w, "term %+" PRId64, term->coefficient);
        for (uint32_t n = 0; n < draft->source->node_count; n++)
            if (draft->source->nodes[n].name != name_of(&w, draft->node_of[n]))
                say(&w, ", %s = %s", draft->source->nodes[n].name, name_of(&w, draft->node_of[n]));
        say(&w, " (about %.3g steps", term->cost);
        if (term->is_totalled) say(&w, "; %.16g matches", term->total);
        say(&w, ")\n");
        for (uint32_t b = 0; b < term->block_count; b++) describe_block(&w, &term->blocks[b]);
    }
    return finish(&w, arena, out);
}
