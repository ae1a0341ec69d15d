#include "join/search/builder.h"

#include <string.h>

/* Either end meets its neighbours in ascending order, so one pass sizes the rows and another fills them. */
static sm_rc fill_table(sm_space_builder *b, const sm_edge_list *list, int end, sm_neighbour_table *table) {
    uint32_t *cursors; /* by row: one more than its last block's index; then where its blocks end */
    sm_arena_mark mark = sm_arena_here(&b->scratch);
    SM_CHECK(SM_NEW_IF_ROOM(b, &b->space->arena, table->starts, table->count + 1));
    SM_CHECK(SM_NEW_IF_ROOM(b, &b->scratch, cursors, table->count));
    for (size_t i = 0; i < list->count; i++) {
        uint32_t row = list->pairs[i][end] - table->first, index = list->pairs[i][!end] / 64;
        table->starts[row + 1] += cursors[row] != index + 1;
        cursors[row] = index + 1;
    }
    for (uint32_t row = 0; row < table->count; row++)
        table->starts[row + 1] += cursors[row] = table->starts[row];
    SM_CHECK(SM_NEW_IF_ROOM(b, &b->space->arena, table->blocks, table->starts[table->count]));
    for (size_t i = 0; i < list->count; i++) {
        uint32_t row = list->pairs[i][end] - table->first, other = list->pairs[i][!end];
        if (cursors[row] == table->starts[row] || table->blocks[cursors[row] - 1].index != other / 64)
            table->blocks[cursors[row]++].index = other / 64;
        table->blocks[cursors[row] - 1].bits |= (uint64_t)1 << other % 64;
    }
    sm_arena_rewind(&b->scratch, mark);
    return sm_job_check(b->matching->job);
}

static bool tables_equal(const sm_neighbour_table *x, const sm_neighbour_table *y) {
    return x->first == y->first && x->count == y->count &&
           !memcmp(x->starts, y->starts, (x->count + 1) * sizeof *x->starts) &&
           !memcmp(x->blocks, y->blocks, x->starts[x->count] * sizeof *x->blocks);
}

/* Tables are numbered by class and then by end. */
static sm_rc make_table(sm_space_builder *b, uint32_t number) {
    sm_edge_list *list = &b->lists[number / 2];
    const sm_leaf_class *class = &b->stars.classes[number / 2];
    int end = (int)(number % 2);
    sm_vertex_range numbers = sm_numbers_of(b, end == ROOT ? class->root : class->leaf);
    sm_arena_mark mark = sm_arena_here(&b->space->arena);
    sm_neighbour_table *table;
    SM_CHECK(SM_NEW(&b->space->arena, table, 1));
    *table = (sm_neighbour_table){.first = numbers.first, .count = sm_range_size(numbers)};
    SM_CHECK(fill_table(b, list, end, table));
    list->tables[end] = table;
    for (uint32_t earlier = 0; earlier < number; earlier++) {
        const sm_neighbour_table *other = b->lists[earlier / 2].tables[earlier % 2];
        if (!tables_equal(table, other)) continue;
        list->tables[end] = other;
        sm_arena_rewind(&b->space->arena, mark);
        break;
    }
    return RC_OK;
}

static sm_rc make_arcs(sm_space_builder *b) {
    sm_space_node *nodes = b->space->nodes;
    const sm_pattern *pattern = b->problem->pattern;
    for (uint32_t number = 0; number < 2 * b->stars.class_count; number++) SM_CHECK(make_table(b, number));
    for (uint32_t n = 0; n < pattern->node_count; n++) {
        nodes[n].arcs.count = 0;
        SM_CHECK(SM_NEW(&b->space->arena, nodes[n].arcs.items, sm_degree_of(pattern, n)));
    }
    for (const sm_link *link = b->stars.links; link < b->stars.links + pattern->rel_count; link++) {
        const uint32_t ends[] = {link->root, link->leaf};
        const sm_edge_list *list = &b->lists[link->leaf_class];
        for (int end = ROOT; link->root != link->leaf && end <= LEAF; end++) {
            sm_space_node *node = &nodes[ends[end]];
            node->arcs.items[node->arcs.count++] =
                (sm_arc){ends[!end], list->tables[end], list->tables[!end]};
            sm_nodes_add(&node->linked, ends[!end]);
        }
    }
    return RC_OK;
}

static void find_rivals(const sm_space_builder *b) {
    const sm_pattern *pattern = b->problem->pattern;
    size_t words = sm_words_for(b->space->candidate_count);
    for (uint32_t x = 0; x < pattern->node_count; x++) {
        b->space->nodes[x].rivals = (sm_node_set){0};
        for (uint32_t y = 0; y < x; y++) {
            size_t w = 0;
            if (b->problem->facts.apartness[sm_node_pair(pattern, x, y)] == MAY_COINCIDE) continue;
            while (w < words && !(b->allowed[x][w] & b->allowed[y][w])) w++;
            if (w == words) continue;
            sm_nodes_add(&b->space->nodes[x].rivals, y);
            sm_nodes_add(&b->space->nodes[y].rivals, x);
        }
    }
}

static sm_rc make_domain(sm_space_builder *b, const uint64_t *allowed, sm_domain *out) {
    size_t words = sm_words_for(b->space->candidate_count), length = 0;
    for (size_t w = 0; w < words; w++) length += allowed[w] != 0;
    SM_CHECK(SM_NEW_IF_ROOM(b, &b->space->arena, out->blocks, length));
    for (size_t w = 0; w < words; w++) {
        if (allowed[w]) out->blocks[out->length++] = (sm_bit_block){allowed[w], w};
        out->size += sm_ones(allowed[w]);
    }
    return RC_OK;
}

static bool is_ban(const sm_test *test) {
    return test->is_probe && test->is_negated;
}

/* Makes the bans of all probes that are like the first. */
static sm_rc attach_alike_bans(sm_space_builder *b, const sm_test *first, const sm_test *end) {
    sm_space *space = b->space;
    sm_neighbour_table *tables;
    SM_CHECK(SM_NEW(&space->arena, tables, 2));
    SM_CHECK(sm_space_read_ban(b, first));
    for (int side = ROOT; side <= (first->is_directed ? LEAF : ROOT); side++) {
        tables[side].count = space->candidate_count;
        SM_CHECK(fill_table(b, &b->banned, side, &tables[side]));
    }
    const sm_neighbour_table *sides[] = {&tables[ROOT], &tables[first->is_directed ? LEAF : ROOT]};
    for (const sm_test *test = first; test < end; test++) {
        const uint32_t ends[] = {test->left.index, test->right.index};
        for (int side = ROOT; side <= LEAF && is_ban(test) && sm_probes_are_alike(test, first); side++) {
            sm_space_node *node = &space->nodes[ends[side]];
            node->bans.items[node->bans.count++] = (sm_arc){ends[!side], sides[side], sides[!side]};
        }
    }
    return RC_OK;
}

static sm_rc attach_bans(sm_space_builder *b) {
    const sm_test *tests = b->problem->pattern->tests, *end = tests + b->problem->pattern->test_count;
    uint32_t counts[SM_MOST_PATTERN_NODES] = {0};
    for (const sm_test *test = tests; test < end; test++)
        for (uint32_t i = 0; is_ban(test) && i < test->nodes.count; i++) counts[test->nodes.items[i]]++;
    for (uint32_t n = 0; n < b->space->node_count; n++)
        SM_CHECK(SM_NEW_IF_ROOM(b, &b->space->arena, b->space->nodes[n].bans.items, counts[n]));
    for (const sm_test *test = tests; test < end; test++) {
        if (!is_ban(test)) continue;
        const sm_test *first = tests;
        while (!is_ban(first) || !sm_probes_are_alike(first, test)) first++;
        if (first == test) SM_CHECK(attach_alike_bans(b, first, end));
    }
    return RC_OK;
}

static sm_rc attach_tests(const sm_space_builder *b) {
    sm_space *space = b->space;
    for (uint32_t t = 0; t < b->problem->pattern->test_count; t++) {
        const sm_test *test = &b->problem->pattern->tests[t];
        if (b->stars.places[t] < PLACE_JOIN || is_ban(test)) continue;
        sm_indexes read = test->nodes;
        for (uint32_t i = 0; i < read.count; i++) {
            sm_space_node *node = &space->nodes[read.items[i]];
            SM_CHECK(sm_indexes_add(&space->arena, &node->tests, t));
            sm_nodes_add(&space->tested, read.items[i]);
            for (uint32_t j = 0; j < read.count; j++)
                if (j != i) sm_nodes_add(&node->linked, read.items[j]);
        }
    }
    return RC_OK;
}

static sm_rc filter(sm_space_builder *b) {
    sm_space *space = b->space;
    sm_arena_mark mark = sm_arena_here(&space->arena);
    SM_CHECK(make_arcs(b));
    find_rivals(b);
    if (!sm_has_room(b, space->candidate_count * sizeof(uint32_t) + SM_MIB)) return RC_STOP;
    SM_CHECK(sm_space_filter(space, b->allowed));
    sm_arena_rewind(&space->arena, mark);
    SM_CHECK(sm_space_compact(b));
    sm_count(b->matching->job, COUNTER_PRUNED_CANDIDATES, space->loaded_candidates - space->candidate_count);
    return RC_OK;
}

sm_rc sm_space_build(const sm_matching *matching, const sm_join_problem *problem, size_t memory,
                     sm_space *out) {
    sm_rc rc = RC_OK;
    *out =
        (sm_space){.arena.job = matching->job, .memory = memory, .node_count = problem->pattern->node_count};
    sm_space_builder b = {matching, problem, out, .scratch.job = matching->job};
    SM_TRY(SM_NEW(&out->arena, out->nodes, out->node_count));
    SM_TRY(sm_space_read(&b));
    if (problem->options.prunes) SM_TRY(filter(&b));
    SM_TRY(make_arcs(&b));
    find_rivals(&b);
    for (uint32_t n = 0; n < out->node_count; n++)
        SM_TRY(make_domain(&b, b.allowed[n], &out->nodes[n].domain));
    SM_TRY(attach_bans(&b));
    rc = attach_tests(&b);
done:
    for (uint32_t c = 0; b.lists && c < b.stars.class_count; c++) sm_free(b.lists[c].pairs);
    sm_free(b.banned.pairs);
    sm_candidates_release(problem->pattern, b.candidates);
    sm_arena_release(&b.scratch);
    return rc;
}
