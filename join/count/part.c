#include "join/count/part.h"

#include "join/join.h"
#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

/* Hubs are in most matches, so each worker adds up its own before it touches the shared sums. */
enum { CACHED_SUMS = 4096 };

static const sm_binding *query_binding(const sm_count_draft_host *h, unsigned worker,
                                       const sm_binding *binding) {
    sm_binding *out = &h->query->testers[worker].binding;
    for (uint32_t n = 0; n < h->draft->source->node_count; n++)
        if (h->draft->node_of[n] != SM_NONE) out->nodes[n] = binding->nodes[h->draft->node_of[n]];
    for (uint32_t r = 0; r < h->draft->source->rel_count; r++)
        if (h->draft->rel_of[r] != SM_NONE) out->rels[r] = binding->rels[h->draft->rel_of[r]];
    return out;
}

static sm_rc holds(sm_host *host, unsigned worker, const sm_test *test, const sm_binding *binding,
                   bool *out) {
    const sm_count_draft_host *h = (sm_count_draft_host *)host;
    const sm_test *source = &h->draft->source->tests[h->draft->source_tests[test - h->draft->pattern.tests]];
    sm_host *query = h->query->matching->host;
    sm_rc rc = query->holds(query, worker, source, query_binding(h, worker, binding), out);
    if (rc == RC_QUERY) h->query->test_failed = true;
    return rc;
}

static sm_reader *reader_of(sm_host *host, unsigned worker) {
    return ((sm_count_draft_host *)host)->query->testers[worker].reader;
}

void sm_count_draft_host_init(sm_count_draft_host *host, sm_counted_query *query,
                              const sm_count_draft *draft) {
    *host = (sm_count_draft_host){{holds, NULL, reader_of}, query, draft, *query->matching};
    host->matching.pattern = &draft->pattern;
    host->matching.host = &host->host;
}

typedef struct {
    _Alignas(SM_CACHE_LINE) unsigned __int128 total;
    struct {
        sm_vertex vertex;
        uint64_t sum;
    } cached[CACHED_SUMS];
} tally;

typedef struct {
    sm_count_draft_host base;
    sm_part_run *run;
    uint32_t target; /* the part's node that is folded into, or SM_NONE */
    uint32_t weighted_count;
    uint32_t weighted_nodes[SM_MOST_COUNTED_ELEMENTS];
    sm_weights weights[SM_MOST_COUNTED_ELEMENTS];
    tally *tallies;
} part_host;

static void add_to_sums(const sm_weights *sums, sm_vertex vertex, uint64_t weight) {
    if (!weight || vertex < sums->range.first || vertex >= sums->range.end) return;
    uint64_t *sum = &sums->counts[vertex - sums->range.first], old = __atomic_load_n(sum, __ATOMIC_RELAXED);
    while (!__atomic_compare_exchange_n(sum, &old, sm_weight_of_sum((unsigned __int128)old + weight), true,
                                        __ATOMIC_RELAXED, __ATOMIC_RELAXED))
        continue;
}

static sm_rc emit(sm_host *host, unsigned worker, const sm_binding *binding, uint64_t weight) {
    const part_host *h = (part_host *)host;
    for (uint32_t i = 0; i < h->weighted_count; i++)
        weight =
            sm_weight_product(weight, sm_weight_of(&h->weights[i], binding->nodes[h->weighted_nodes[i]]));
    if (!weight) return RC_OK;
    if (h->target != SM_NONE) {
        sm_vertex vertex = binding->nodes[h->target];
        __auto_type cached = &h->tallies[worker].cached[vertex % CACHED_SUMS];
        if (cached->vertex != vertex) {
            add_to_sums(h->run->sums, cached->vertex, cached->sum);
            cached->vertex = vertex;
            cached->sum = 0;
        }
        cached->sum = sm_weight_of_sum((unsigned __int128)cached->sum + weight);
        return RC_OK;
    }
    const sm_matching *query = h->base.query->matching;
    if ((weight = sm_weight_product(weight, h->run->factor)) == SM_TOO_MANY)
        return sm_fail_overflow(query->job);
    if (h->run->block->role == BLOCK_REPORTS)
        return query->host->emit(query->host, worker, query_binding(&h->base, worker, binding), weight);
    h->tallies[worker].total += weight;
    return RC_OK;
}

/* Holds a node to a window of its weights, so that the joins over all windows cost little more than one. It
 * is then like no other node. */
static void narrow_node(sm_facts *facts, uint32_t node_count, uint32_t node, sm_vertex_range window) {
    sm_vertex_range range = sm_range_overlap(facts->domains[node], window);
    if (sm_range_size(range) == sm_range_size(facts->domains[node])) return;
    facts->domains[node] = range;
    facts->is_impossible |= sm_range_is_empty(range);
    for (uint32_t n = node + 1, heir = SM_NONE; n < node_count; n++)
        if (facts->node_filters[n] == node) facts->node_filters[n] = heir = SM_MIN(heir, n);
    facts->node_filters[node] = node;
}

sm_rc sm_part_join(sm_part_run *run) {
    static const sm_seeds no_seeds[SM_MOST_COUNTED_ELEMENTS];
    const sm_count_block *block = run->block;
    sm_job *job = run->query->matching->job;
    part_host h = {.run = run, .target = SM_NONE};
    sm_count_draft_host_init(&h.base, run->query, block->part);
    h.base.host.emit = emit;
    uint32_t node_count = block->part->pattern.node_count, filters[SM_MOST_COUNTED_ELEMENTS];
    sm_vertex_range domains[SM_MOST_COUNTED_ELEMENTS];
    sm_join_problem problem = block->part->problem;
    problem.facts.domains = memcpy(domains, problem.facts.domains, node_count * sizeof *domains);
    problem.facts.node_filters = memcpy(filters, problem.facts.node_filters, node_count * sizeof *filters);
    for (uint32_t n = 0; n < node_count; n++) {
        uint32_t node = block->nodes_of_part[n];
        if (run->weights[node].counts) narrow_node(&problem.facts, node_count, n, run->weights[node].range);
        if (block->role == BLOCK_FOLDS && node == block->node) {
            h.target = n;
        } else if (run->weights[node].counts) {
            h.weights[h.weighted_count] = run->weights[node];
            h.weighted_nodes[h.weighted_count++] = n;
        }
    }
    sm_rc rc = RC_OK;
    sm_join *join = NULL;
    if (!(h.tallies = sm_alloc_zeroed(job, sm_workers(job) * sizeof(tally), "counting"))) return RC_LIMIT;
    SM_TRY(sm_join_open(&h.base.matching, &problem, run->memory, &join));
    SM_TRY(sm_join_run(join, 0, &(sm_join_input){h.base.matching.constants, no_seeds, 1}));
    for (const tally *t = h.tallies; t < h.tallies + sm_workers(job); t++) {
        run->total += t->total;
        for (size_t i = 0; h.target != SM_NONE && i < CACHED_SUMS; i++)
            add_to_sums(run->sums, t->cached[i].vertex, t->cached[i].sum);
    }
done:
    sm_join_close(join);
    sm_free(h.tallies);
    return rc;
}
