/* Random graphs are written as files and as the text that their database must give. Each is imported with
 * plenty of memory and with very little, and the databases must be the same down to the vertex numbers. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/engine/import/graph_text.h"

#define PLENTY (512 * SM_MIB)

typedef enum { IDS_DENSE, IDS_SPARSE, IDS_STRINGS, IDS_MIXED } id_style;

typedef struct {
    uint64_t seed;
    id_style ids;
    uint32_t nodes, edges, types;
    bool node_files, properties, simple;
    bool hub; /* half of the edges join the same two nodes */
    bool spills;
} shape;

typedef struct {
    FILE *file;
    char *text;
    size_t length;
} text_builder;

enum { PEOPLE, PLACES, FIRST_EDGES, SECOND_EDGES, WANTED, TEXTS };

typedef struct {
    shape shape;
    sm_random random;
    text_builder texts[TEXTS];
    uint32_t *degrees;
    uint64_t *pairs; /* a hash set, for `simple` */
    uint64_t kept;
} model;

static void print_id(const model *graph, FILE *out, uint32_t node, bool as_value) {
    id_style style = graph->shape.ids;
    const char *quote = as_value && style >= IDS_STRINGS ? "'" : "";
    if (style == IDS_DENSE)
        fprintf(out, "%d", (int)node - 50);
    else if (style == IDS_SPARSE)
        fprintf(out, "%" PRId64, (int64_t)(node * 0x2545f4914f6cdd1dU));
    else if (style == IDS_MIXED && node % 3)
        fprintf(out, "%s%s%u%s", quote, node % 3 == 1 ? "0" : "", node / 3, quote);
    else
        fprintf(out, "%snode-with-a-name-%u%s", quote, node, quote);
}

static bool is_place(uint32_t node) {
    return node % 4 == 3;
}

static void add_node(model *graph, uint32_t node) {
    FILE *file = graph->texts[is_place(node) ? PLACES : PEOPLE].file, *wanted = graph->texts[WANTED].file;
    uint32_t roll = sm_random_below(&graph->random, 1000);
    print_id(graph, file, node, false);
    if (is_place(node)) {
        fprintf(file, ",\"line\n\"\"%u\"\",\r\n\"\r\n", roll);
        fputs("(:Place {id: ", wanted);
        print_id(graph, wanted, node, true);
        fprintf(wanted, ", note: 'line<LF>\"%u\",<CR><LF>'})\n", roll);
        return;
    }
    fprintf(file, ",%s,", roll < 50 ? "Member;Person" : "Person");
    fprintf(wanted, "(%s:Person {", roll < 50 ? ":Member" : "");
    if (roll % 5) {
        fprintf(file, "%u", roll);
        fprintf(wanted, "age: %u, ", roll);
    }
    fputs(roll % 100 ? "\n" : "\n\n# a \"comment\n", file);
    fputs("id: ", wanted);
    print_id(graph, wanted, node, true);
    fputs("})\n", wanted);
}

static bool is_new_pair(model *graph, uint32_t a, uint32_t b) {
    uint64_t pair = (uint64_t)SM_MIN(a, b) << 32 | SM_MAX(a, b), slots = 2 * (uint64_t)graph->shape.edges;
    uint64_t at = pair * 0x9e3779b97f4a7c15U % slots;
    while (graph->pairs[at] && graph->pairs[at] != pair) at = (at + 1) % slots;
    bool is_new = graph->pairs[at] == 0;
    graph->pairs[at] = pair;
    return is_new;
}

static uint32_t popular_node(model *graph) {
    return sm_random_below(&graph->random, 1 + sm_random_below(&graph->random, graph->shape.nodes));
}

/* The two files have different columns, and the last row of the second makes its weights floats. */
static void add_edge(model *graph, uint32_t edge) {
    const shape *plan = &graph->shape;
    bool second = edge >= plan->edges / 3, last = edge + 1 == plan->edges;
    FILE *file = graph->texts[second ? SECOND_EDGES : FIRST_EDGES].file, *wanted = graph->texts[WANTED].file;
    bool to_hub = plan->hub && edge % 2;
    uint32_t source = to_hub ? 1 : popular_node(graph), target = to_hub ? 2 : popular_node(graph);
    uint32_t type = sm_random_below(&graph->random, plan->types);
    graph->degrees[source]++;
    graph->degrees[target]++;
    print_id(graph, file, source, false);
    fputc(',', file);
    print_id(graph, file, target, false);
    fprintf(file, ",T%u", type);
    if (plan->properties) fprintf(file, second ? ",%u%s" : ",e%u%s", edge, last ? ".0" : "");
    fputc('\n', file);
    if (plan->simple && (source == target || !is_new_pair(graph, source, target))) return;
    graph->kept++;
    print_id(graph, wanted, source, true);
    fprintf(wanted, "-[:T%u", type);
    if (plan->properties) fprintf(wanted, second ? " {weight: %u.0}" : " {name: 'e%u'}", edge);
    fputs("]->", wanted);
    print_id(graph, wanted, target, true);
    fputc('\n', wanted);
}

static void build_model(model *graph) {
    const shape *plan = &graph->shape;
    for (text_builder *text = graph->texts; text < graph->texts + TEXTS; text++)
        text->file = open_memstream(&text->text, &text->length);
    graph->degrees = calloc(plan->nodes, sizeof *graph->degrees);
    graph->pairs = calloc(2 * (size_t)plan->edges, sizeof *graph->pairs);
    fputs("id:ID,:LABEL,age:int\n", graph->texts[PEOPLE].file);
    fputs("id,note\r\n", graph->texts[PLACES].file);
    fprintf(graph->texts[FIRST_EDGES].file, ":START_ID,:END_ID,:TYPE%s\n", plan->properties ? ",name" : "");
    fprintf(graph->texts[SECOND_EDGES].file, "~from,~to,~label%s\n", plan->properties ? ",weight" : "");
    for (uint32_t edge = 0; edge < plan->edges; edge++) add_edge(graph, edge);
    for (uint32_t node = 0; node < plan->nodes; node++) {
        if (plan->node_files) {
            add_node(graph, node);
        } else if (graph->degrees[node]) {
            fputs("( {id: ", graph->texts[WANTED].file);
            print_id(graph, graph->texts[WANTED].file, node, true);
            fputs("})\n", graph->texts[WANTED].file);
        }
    }
    for (text_builder *text = graph->texts; text < graph->texts + TEXTS; text++) fclose(text->file);
}

static char *import_model(const model *graph, size_t memory, unsigned threads) {
    sm_fixture *fixture = sm_fixture_create(2 * PLENTY, threads);
    const char *paths[WANTED], *place = "Place";
    sm_import_source sources[WANTED];
    for (int i = 0; i < WANTED; i++) {
        paths[i] =
            sm_fixture_write(fixture, (char[]){'a' + i, 0}, graph->texts[i].text, graph->texts[i].length);
        sources[i] = (sm_import_source){i < FIRST_EDGES ? SOURCE_NODES : SOURCE_EDGES, &place, i == PLACES,
                                        .paths = &paths[i], .path_count = 1};
    }
    unsigned skipped = graph->shape.node_files ? 0 : FIRST_EDGES;
    sm_import_request request = {sources + skipped, WANTED - skipped, LOAD_TEMPORARY,
                                 .simple = graph->shape.simple};
    sm_import_totals totals;
    sm_fixture_leave_memory(fixture, memory);
    sm_assert_ok(fixture->job,
                 sm_import_files(fixture->job, sm_fixture_path(fixture, "db"), &request, &totals));
    assert_int_equal(totals.edges, graph->kept);
    assert_int_equal(totals.dropped_edges, graph->shape.edges - graph->kept);
    uint64_t spilled = fixture->job->counters[COUNTER_SPILL_BYTES_WRITTEN];
    assert_true(memory == PLENTY ? spilled == 0 : spilled > 0 || !graph->shape.spills);
    sm_fixture_leave_memory(fixture, PLENTY);
    char *text = sm_graph_text(fixture->job, sm_fixture_path(fixture, "db"));
    sm_fixture_release(fixture);
    return text;
}

/* People come before places, and each by descending degree whether they are members or not. */
static void check_vertex_order(const model *graph, const char *text) {
    uint32_t previous = SM_NONE;
    for (const char *line = text; *line == '('; line = strchr(line, '\n') + 1) {
        uint32_t node = strtol((char *)memmem(line, strcspn(line, "\n"), "id: ", 4) + 4, NULL, 10) + 50;
        if (previous != SM_NONE && graph->shape.node_files && is_place(node) != is_place(previous))
            assert_true(is_place(node));
        else if (previous != SM_NONE)
            assert_true(graph->degrees[previous] > graph->degrees[node] ||
                        (graph->degrees[previous] == graph->degrees[node] && previous < node));
        previous = node;
    }
}

static void check_shape(shape plan) {
    model graph = {plan, .random = {plan.seed}};
    build_model(&graph);
    char *text = import_model(&graph, PLENTY, 3);
    char *got = sm_sorted_lines(text), *wanted = sm_sorted_lines(graph.texts[WANTED].text);
    sm_assert_same_lines(got, wanted);
    if (plan.ids == IDS_DENSE) check_vertex_order(&graph, text);
    for (unsigned threads = 1; threads <= (plan.spills ? 2 : 1); threads++) {
        char *again = import_model(&graph, (threads == 1 ? 7 : 19) * SM_MIB, threads);
        sm_assert_same_lines(again, text);
        free(again);
    }
    for (int i = 0; i < TEXTS; i++) free(graph.texts[i].text);
    free(graph.degrees);
    free(graph.pairs);
    free(wanted);
    free(got);
    free(text);
}

static void small_graphs_of_every_kind(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < 32; seed++) {
        sm_random random = {seed};
        check_shape((shape){seed, seed % 4, 4 + sm_random_below(&random, 400),
                            1 + sm_random_below(&random, 2000), 1 + seed % 3, .node_files = seed & 4,
                            .properties = seed & 8, .simple = seed & 16});
    }
}

static void dense_ids_out_of_core(void **state) {
    (void)state;
    check_shape(
        (shape){1, IDS_DENSE, 60000, 150000, 2, .node_files = true, .properties = true, .spills = true});
}

static void created_string_ids_out_of_core(void **state) {
    (void)state;
    check_shape((shape){2, IDS_STRINGS, 80000, 100000, 1, .spills = true});
}

static void sparse_ids_made_simple_out_of_core(void **state) {
    (void)state;
    check_shape((shape){3, IDS_SPARSE, 2000, 180000, 3, .node_files = true, .simple = true, .spills = true});
}

static void parallel_edges_that_outgrow_a_bucket(void **state) {
    (void)state;
    check_shape((shape){4, IDS_DENSE, 3000, 160000, 1, .properties = true, .hub = true, .spills = true});
}

static void more_types_than_open_piles(void **state) {
    (void)state;
    check_shape((shape){5, IDS_MIXED, 500, 5000, 150, .node_files = true, .properties = true});
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(small_graphs_of_every_kind),
        cmocka_unit_test(dense_ids_out_of_core),
        cmocka_unit_test(created_string_ids_out_of_core),
        cmocka_unit_test(sparse_ids_made_simple_out_of_core),
        cmocka_unit_test(parallel_edges_that_outgrow_a_bucket),
        cmocka_unit_test(more_types_than_open_piles),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
