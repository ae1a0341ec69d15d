#include "join/search/space.h"

#include <string.h>

#include "star/sorted.h"
#include "star/walker.h"
#include "storage/runtime/memory.h"
#include "storage/store/adjacency.h"

enum { ROOT, LEAF, PIECE_ENTRIES = 4096, SCAN_CURSORS = 2 };

/* The entries of one class, ascending by root and then by leaf. */
typedef struct {
    uint32_t (*pairs)[2];
    size_t count, capacity;
    const sm_neighbour_table *tables[2]; /* by the end that has the rows */
} edge_list;

typedef struct {
    const sm_matching *matching;
    const sm_join_problem *problem;
    sm_space *space;
    sm_arena scratch;
    size_t held_apart; /* outside both arenas */
    sm_candidates *candidates;
    sm_stars stars;
    edge_list *lists;   /* by class */
    uint64_t **allowed; /* by node: a bit for each candidate */
} builder;

static bool has_room(const builder *b, size_t bytes) {
    size_t held = b->space->arena.held + b->scratch.held + b->held_apart;
    return held + bytes <= b->space->memory && bytes + SM_MIB <= sm_memory_available(b->matching->job);
}

/* SM_NEW for what grows with the graph. */
#define NEW_IF_ROOM(b, arena, target, count)                                                                 \
    (has_room(b, (size_t)(count) * sizeof *(target)) ? SM_NEW(arena, target, count) : RC_STOP)

static size_t words_for(uint64_t bits) {
    return (bits + 63) / 64;
}

/* Each relationship is read from the end with fewer candidates. */
sm_rc sm_space_classes(sm_arena *arena, const sm_join_problem *problem, const sm_candidates *candidates,
                       sm_stars *out) {
    const sm_pattern *pattern = problem->pattern;
    const uint32_t *kinds = problem->facts.node_filters;
    sm_order order = {.wedge_level = SM_NONE};
    uint8_t *bounds;
    bool *needed_rels;
    SM_CHECK(SM_NEW(arena, order.levels, pattern->node_count));
    SM_CHECK(SM_NEW(arena, bounds, (size_t)pattern->node_count * pattern->node_count));
    SM_CHECK(SM_NEW(arena, needed_rels, pattern->rel_count));
    for (uint32_t a = 0; a < pattern->node_count; a++)
        for (uint32_t c = 0; c < pattern->node_count; c++)
            order.levels[a] += candidates[c].count < candidates[a].count ||
                               (candidates[c].count == candidates[a].count && kinds[c] < kinds[a]);
    sm_star_request request = {problem->catalog, pattern, &problem->facts, candidates,
                               &order,           bounds,  needed_rels,     PLACE_SCAN};
    return sm_stars_decompose(arena, &request, out);
}

static sm_rc append_entries(builder *b, edge_list *list, sm_vertex root, const sm_entries *leaves) {
    if (list->count + leaves->count > list->capacity) {
        size_t capacity = list->capacity + list->capacity / 2 + leaves->count, size = sizeof *list->pairs;
        void *pairs = capacity < UINT32_MAX && has_room(b, capacity * size)
                          ? sm_try_extend(b->matching->job, list->pairs, list->count * size, capacity * size)
                          : NULL;
        if (!pairs) return RC_STOP;
        b->held_apart += (capacity - list->capacity) * size;
        list->pairs = pairs;
        list->capacity = capacity;
    }
    for (size_t i = 0; i < leaves->count; i++) {
        list->pairs[list->count][ROOT] = root;
        list->pairs[list->count++][LEAF] = leaves->ids[i];
    }
    return RC_OK;
}

static sm_rc read_root(builder *b, sm_walker *walker, edge_list *list, sm_vertex root, sm_vertex *piece) {
    do {
        size_t entries;
        sm_entries leaves = {.ids = piece};
        SM_CHECK(sm_walker_next_piece(walker, &entries));
        SM_CHECK(sm_walker_select(walker, 0, &leaves));
        SM_CHECK(append_entries(b, list, root, &leaves));
    } while (!sm_walker_is_last_piece(walker));
    return RC_OK;
}

static sm_rc read_class(builder *b, sm_tester *tester, uint32_t c) {
    const sm_leaf_class *class = &b->stars.classes[c];
    const sm_candidates *roots = &b->candidates[class->root];
    uint32_t piece_entries = PIECE_ENTRIES + 2 * b->problem->pattern->rels[class->rel].types.count;
    sm_walker_request request = {b->matching, b->candidates, b->stars.classes,
                                 {1, &c},     SCAN_CURSORS,  piece_entries};
    sm_rc rc = RC_OK;
    sm_walker *walker = NULL;
    sm_vertex *piece = sm_alloc(b->matching->job, piece_entries * sizeof *piece, "reading neighbours");
    if (!piece) return RC_LIMIT;
    SM_TRY(sm_walker_create(&request, tester, &walker));
    sm_vertex root = roots->range.first, end = roots->range.end;
    while (root < end && (root = sm_next_candidate(roots, root, end)) < end) {
        sm_vertex next;
        SM_TRY(sm_job_check(b->matching->job));
        SM_TRY(sm_walker_start(walker, root, &next));
        if (next == root) SM_TRY(read_root(b, walker, &b->lists[c], next++, piece));
        root = next;
    }
    b->space->loaded_edges += b->lists[c].count;
done:
    sm_walker_release(walker);
    sm_free(piece);
    return rc;
}

static sm_rc read_graph(builder *b) {
    const sm_join_problem *problem = b->problem;
    size_t for_bitmaps = b->space->memory / 4, left = for_bitmaps;
    SM_CHECK(SM_NEW(&b->scratch, b->candidates, problem->pattern->node_count));
    sm_candidates_estimate(problem->catalog, problem->pattern, &problem->facts, b->candidates);
    SM_CHECK(sm_candidates_find(b->matching, &problem->facts, true, &left, b->candidates));
    b->held_apart = for_bitmaps - left + SCAN_CURSORS * SM_SCAN_CURSOR_BYTES;
    SM_CHECK(sm_space_classes(&b->scratch, problem, b->candidates, &b->stars));
    SM_CHECK(SM_NEW(&b->scratch, b->lists, b->stars.class_count));
    sm_tester tester = {0};
    sm_rc rc = sm_tester_init(&tester, b->matching, 0);
    sm_job_begin_phase(b->matching->job, "reading candidates", b->stars.class_count);
    for (uint32_t c = 0; rc == RC_OK && c < b->stars.class_count; c++) {
        rc = read_class(b, &tester, c);
        sm_job_advance(b->matching->job, 1);
    }
    sm_tester_release(&tester);
    return rc;
}

/* Gives the kept numbers new ones without gaps. */
typedef struct {
    uint64_t *kept;
    uint32_t *kept_before; /* by word */
    size_t words;
} renumbering;

static sm_rc start_renumbering(builder *b, uint32_t count, renumbering *out) {
    out->words = words_for(count);
    SM_CHECK(NEW_IF_ROOM(b, &b->scratch, out->kept, out->words));
    return NEW_IF_ROOM(b, &b->scratch, out->kept_before, out->words);
}

static uint32_t new_number(const renumbering *r, uint32_t old) {
    return r->kept_before[old / 64] + sm_ones(r->kept[old / 64] & (((uint64_t)1 << old % 64) - 1));
}

/* The first time, the old numbers are the vertices' ids. */
static sm_rc renumber(builder *b, const renumbering *r) {
    sm_space *space = b->space;
    uint32_t count = 0;
    for (size_t w = 0; w < r->words; w++) {
        r->kept_before[w] = count;
        count += sm_ones(r->kept[w]);
    }
    const sm_vertex *old_vertices = space->vertices;
    if (!old_vertices) SM_CHECK(NEW_IF_ROOM(b, &space->arena, space->vertices, count));
    space->candidate_count = 0;
    for (size_t w = 0; w < r->words; w++) {
        for (uint64_t bits = r->kept[w]; bits; bits &= bits - 1) {
            uint32_t old = sm_lowest_candidate(w, bits);
            space->vertices[space->candidate_count++] = old_vertices ? old_vertices[old] : old;
        }
    }
    for (edge_list *list = b->lists; list < b->lists + b->stars.class_count; list++) {
        size_t kept = 0;
        for (size_t i = 0; i < list->count; i++) {
            uint32_t root = list->pairs[i][ROOT], leaf = list->pairs[i][LEAF];
            if (!sm_bit(r->kept, root) || !sm_bit(r->kept, leaf)) continue;
            list->pairs[kept][ROOT] = new_number(r, root);
            list->pairs[kept++][LEAF] = new_number(r, leaf);
        }
        list->count = kept;
    }
    return sm_job_check(b->matching->job);
}

static uint32_t degree_of(const sm_pattern *pattern, uint32_t node) {
    uint32_t degree = 0;
    for (uint32_t r = 0; r < pattern->rel_count; r++)
        degree += pattern->rels[r].from == node || pattern->rels[r].to == node;
    return degree;
}

static sm_rc number_vertices(builder *b) {
    renumbering r;
    SM_CHECK(start_renumbering(b, b->problem->catalog->vertex_count, &r));
    for (const edge_list *list = b->lists; list < b->lists + b->stars.class_count; list++) {
        for (size_t i = 0; i < list->count; i++) {
            sm_bit_set(r.kept, list->pairs[i][ROOT]);
            sm_bit_set(r.kept, list->pairs[i][LEAF]);
        }
    }
    for (uint32_t n = 0; n < b->space->node_count; n++) {
        const sm_candidates *candidates = &b->candidates[n];
        if (degree_of(b->problem->pattern, n)) continue;
        for (sm_vertex v = candidates->range.first; v < candidates->range.end; v++)
            if (sm_is_candidate(candidates, v)) sm_bit_set(r.kept, v);
    }
    SM_CHECK(renumber(b, &r));
    b->space->loaded_candidates = b->space->candidate_count;
    return RC_OK;
}

/* The numbers of the candidates in the node's range of vertices. */
static sm_vertex_range numbers_of(const builder *b, uint32_t node) {
    const sm_space *space = b->space;
    sm_vertex_range range = b->candidates[node].range;
    if (!space->candidate_count) return (sm_vertex_range){0, 0};
    return (sm_vertex_range){(uint32_t)sm_count_below(space->vertices, space->candidate_count, range.first),
                             (uint32_t)sm_count_below(space->vertices, space->candidate_count, range.end)};
}

static void keep_roots(const edge_list *list, sm_vertex_range numbers, uint64_t *allowed) {
    size_t i = 0;
    for (uint32_t c = numbers.first; c < numbers.end; c++) {
        while (i < list->count && list->pairs[i][ROOT] < c) i++;
        if (i == list->count || list->pairs[i][ROOT] != c) allowed[c / 64] &= ~((uint64_t)1 << c % 64);
    }
}

static sm_rc allow_candidates(builder *b) {
    const sm_space *space = b->space;
    SM_CHECK(SM_NEW(&b->scratch, b->allowed, space->node_count));
    for (uint32_t n = 0; n < space->node_count; n++) {
        SM_CHECK(NEW_IF_ROOM(b, &b->scratch, b->allowed[n], words_for(space->candidate_count)));
        sm_vertex_range numbers = numbers_of(b, n);
        for (uint32_t c = numbers.first; c < numbers.end; c++)
            if (sm_is_candidate(&b->candidates[n], space->vertices[c])) sm_bit_set(b->allowed[n], c);
    }
    for (uint32_t r = 0; r < b->problem->pattern->rel_count; r++) {
        const sm_link *link = &b->stars.links[r];
        if (link->root == link->leaf)
            keep_roots(&b->lists[link->leaf_class], numbers_of(b, link->root), b->allowed[link->root]);
    }
    return RC_OK;
}

static sm_rc drop_unused_candidates(builder *b) {
    renumbering r;
    SM_CHECK(start_renumbering(b, b->space->candidate_count, &r));
    for (uint32_t n = 0; n < b->space->node_count; n++)
        for (size_t w = 0; w < r.words; w++) r.kept[w] |= b->allowed[n][w];
    SM_CHECK(renumber(b, &r));
    for (uint32_t n = 0; n < b->space->node_count; n++) {
        for (size_t w = 0; w < r.words; w++) {
            uint64_t bits = b->allowed[n][w];
            b->allowed[n][w] = 0; /* numbers only go down */
            for (; bits; bits &= bits - 1)
                sm_bit_set(b->allowed[n], new_number(&r, sm_lowest_candidate(w, bits)));
        }
    }
    return RC_OK;
}

/* Either end meets its neighbours in ascending order, so one pass sizes the rows and another fills them. */
static sm_rc fill_table(builder *b, const edge_list *list, int end, sm_neighbour_table *table) {
    uint32_t *cursors; /* by row: one more than its last block's index; then where its blocks end */
    sm_arena_mark mark = sm_arena_here(&b->scratch);
    SM_CHECK(NEW_IF_ROOM(b, &b->space->arena, table->starts, table->count + 1));
    SM_CHECK(NEW_IF_ROOM(b, &b->scratch, cursors, table->count));
    for (size_t i = 0; i < list->count; i++) {
        uint32_t row = list->pairs[i][end] - table->first, index = list->pairs[i][!end] / 64;
        table->starts[row + 1] += cursors[row] != index + 1;
        cursors[row] = index + 1;
    }
    for (uint32_t row = 0; row < table->count; row++)
        table->starts[row + 1] += cursors[row] = table->starts[row];
    SM_CHECK(NEW_IF_ROOM(b, &b->space->arena, table->blocks, table->starts[table->count]));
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
static sm_rc make_table(builder *b, uint32_t number) {
    edge_list *list = &b->lists[number / 2];
    const sm_leaf_class *class = &b->stars.classes[number / 2];
    int end = (int)(number % 2);
    sm_vertex_range numbers = numbers_of(b, end == ROOT ? class->root : class->leaf);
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

static sm_rc make_arcs(builder *b) {
    sm_space_node *nodes = b->space->nodes;
    const sm_pattern *pattern = b->problem->pattern;
    for (uint32_t number = 0; number < 2 * b->stars.class_count; number++) SM_CHECK(make_table(b, number));
    for (uint32_t n = 0; n < pattern->node_count; n++) {
        nodes[n].arc_count = 0;
        SM_CHECK(SM_NEW(&b->space->arena, nodes[n].arcs, degree_of(pattern, n)));
    }
    for (const sm_link *link = b->stars.links; link < b->stars.links + pattern->rel_count; link++) {
        const uint32_t ends[] = {link->root, link->leaf};
        const edge_list *list = &b->lists[link->leaf_class];
        for (int end = ROOT; link->root != link->leaf && end <= LEAF; end++) {
            sm_space_node *node = &nodes[ends[end]];
            node->arcs[node->arc_count++] = (sm_arc){ends[!end], list->tables[end], list->tables[!end]};
            sm_nodes_add(&node->linked, ends[!end]);
        }
    }
    return RC_OK;
}

static void find_rivals(const builder *b) {
    const sm_pattern *pattern = b->problem->pattern;
    size_t words = words_for(b->space->candidate_count);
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

static sm_rc make_domain(builder *b, const uint64_t *allowed, sm_domain *out) {
    size_t words = words_for(b->space->candidate_count), length = 0;
    for (size_t w = 0; w < words; w++) length += allowed[w] != 0;
    SM_CHECK(NEW_IF_ROOM(b, &b->space->arena, out->blocks, length));
    for (size_t w = 0; w < words; w++) {
        if (allowed[w]) out->blocks[out->length++] = (sm_bit_block){allowed[w], w};
        out->size += sm_ones(allowed[w]);
    }
    return RC_OK;
}

static sm_rc attach_tests(const builder *b) {
    sm_space *space = b->space;
    for (uint32_t t = 0; t < b->problem->pattern->test_count; t++) {
        sm_indexes read = b->problem->pattern->tests[t].nodes;
        for (uint32_t i = 0; b->stars.places[t] >= PLACE_JOIN && i < read.count; i++) {
            sm_space_node *node = &space->nodes[read.items[i]];
            SM_CHECK(sm_indexes_add(&space->arena, &node->tests, t));
            sm_nodes_add(&space->tested, read.items[i]);
            for (uint32_t j = 0; j < read.count; j++)
                if (j != i) sm_nodes_add(&node->linked, read.items[j]);
        }
    }
    return RC_OK;
}

static sm_rc filter(builder *b) {
    sm_space *space = b->space;
    sm_arena_mark mark = sm_arena_here(&space->arena);
    SM_CHECK(make_arcs(b));
    find_rivals(b);
    if (!has_room(b, space->candidate_count * sizeof(uint32_t) + SM_MIB)) return RC_STOP;
    SM_CHECK(sm_space_filter(space, b->allowed));
    sm_arena_rewind(&space->arena, mark);
    SM_CHECK(drop_unused_candidates(b));
    sm_count(b->matching->job, COUNTER_PRUNED_CANDIDATES, space->loaded_candidates - space->candidate_count);
    return RC_OK;
}

sm_rc sm_space_build(const sm_matching *matching, const sm_join_problem *problem, size_t memory,
                     sm_space *out) {
    sm_rc rc = RC_OK;
    *out =
        (sm_space){.arena.job = matching->job, .memory = memory, .node_count = problem->pattern->node_count};
    builder b = {matching, problem, out, .scratch.job = matching->job};
    SM_TRY(SM_NEW(&out->arena, out->nodes, out->node_count));
    SM_TRY(read_graph(&b));
    SM_TRY(number_vertices(&b));
    SM_TRY(allow_candidates(&b));
    if (problem->options.prunes) SM_TRY(filter(&b));
    SM_TRY(make_arcs(&b));
    find_rivals(&b);
    for (uint32_t n = 0; n < out->node_count; n++)
        SM_TRY(make_domain(&b, b.allowed[n], &out->nodes[n].domain));
    rc = attach_tests(&b);
done:
    for (uint32_t c = 0; b.lists && c < b.stars.class_count; c++) sm_free(b.lists[c].pairs);
    sm_candidates_release(problem->pattern, b.candidates);
    sm_arena_release(&b.scratch);
    return rc;
}
