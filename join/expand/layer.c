#include "join/expand/layer.h"

#include "join/expand/packed_tile.h"
#include "star/sorted.h"
#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

enum { BATCH_ROWS = 256, BATCH_ENTRIES = 4096 };

sm_rc sm_tile_open(const sm_layer *layer, uint32_t first, uint32_t end, size_t bytes, bool is_writable,
                   sm_tile *tile) {
    sm_tile_close(tile);
    *tile = (sm_tile){first, end, layer->columns ? layer->columns + first : NULL, {0}};
    if (layer->columns || first == end) return RC_OK;
    tile->end = first + (uint32_t)SM_MIN(end - first, SM_MAX(bytes / sizeof(sm_lanes), 1));
    SM_CHECK(sm_view_open(layer->file, first * sizeof(sm_lanes), (tile->end - first) * sizeof(sm_lanes),
                          is_writable, &tile->view));
    tile->columns = tile->view.data;
    return RC_OK;
}

void sm_tile_close(sm_tile *tile) {
    sm_view_close(&tile->view);
}

static inline void or_into(sm_lanes *to, const sm_lanes *from) {
    for (int w = 0; w < SM_COLUMN_WORDS; w++) to->words[w] |= from->words[w];
}

/* The work on one tile of each layer. */
typedef struct {
    const sm_layer_hop *hop;
    const sm_kernels *kernels;
    const sm_table *table;
    sm_packed_tile from; /* of a layer in memory, only the ranks: all of them */
    sm_tile to;
    size_t first_block, end_block;
    _Atomic uint64_t bit_count;
} tile_pair;

static inline void keep_column(const tile_pair *p, sm_lanes *to, uint32_t rank) {
    if (!p->from.is_filled) {
        or_into(to, &p->hop->from->columns[rank]);
    } else if (sm_packed_tile_has(&p->from, rank)) {
        sm_packed_tile_place(&p->from, p->kernels, &rank, 1);
        or_into(to, &p->from.columns[rank]);
    }
}

/* Starts the columns [first, end) of `to`: empty before the first tile of `from`, then with their own bits.
 */
static void start_columns(const tile_pair *p, uint32_t first, uint32_t end) {
    const sm_ranking *from = p->hop->from->ranking, *to = p->hop->to->ranking;
    sm_lanes *columns = p->to.columns;
    if (first == end) return;
    if (!p->from.first) memset(columns + (first - p->to.first), 0, (end - first) * sizeof *columns);
    if (!p->hop->keeps) return;
    sm_vertex_range vertices = sm_ranked_range(to, first, end);
    uint32_t rank = SM_MAX(sm_rank_of(from, vertices.first), p->from.first);
    uint32_t end_rank = SM_MIN(sm_rank_of(from, vertices.end), p->from.end);
    if (end_rank > rank && end_rank - rank > end - first) {
        for (; first < end; first++) {
            sm_vertex vertex = sm_ranked_vertex(to, first);
            if (sm_ranking_has(from, vertex))
                keep_column(p, &columns[first - p->to.first], sm_rank_of(from, vertex));
        }
        return;
    }
    for (; rank < end_rank; rank++) {
        sm_vertex vertex = sm_ranked_vertex(from, rank);
        if (sm_ranking_has(to, vertex)) keep_column(p, &columns[sm_rank_of(to, vertex) - p->to.first], rank);
    }
}

static void translate(const sm_kernels *kernels, const sm_ranking *ranking, const sm_rows *rows) {
    if (ranking->members)
        kernels->rank(ranking->set.bits, ranking->word_ranks, ranking->origin, rows->entries.ids,
                      rows->entries.count, rows->entries.ids);
}

typedef struct {
    sm_job *job;
    sm_superrows *superrows;
    const sm_ranking *ranking;
} translation;

static sm_rc translate_block(void *context, unsigned worker, size_t block) {
    const translation *t = context;
    const sm_table *table = sm_superrows_table(t->superrows, 0);
    sm_rows rows;
    SM_CHECK(sm_superrows_read(t->superrows, worker, table, &table->blocks[block], NULL, &rows));
    translate(sm_kernels_for(t->job->runtime->simd), t->ranking, &rows);
    return RC_OK;
}

sm_rc sm_layer_prepare_pull(sm_job *job, sm_superrows *superrows, const sm_ranking *from) {
    if (!from->members || sm_superrows_are_spilled(superrows)) return RC_OK;
    translation t = {job, superrows, from};
    return sm_parallel_for(job, sm_superrows_table(superrows, 0)->block_count, translate_block, &t);
}

typedef struct {
    sm_pull_rows rows;
    uint32_t targets[BATCH_ROWS], starts[BATCH_ROWS], ends[BATCH_ROWS];
    uint32_t count; /* from a packed tile: the entries that it has */
    uint32_t picked[BATCH_ENTRIES + SM_SLACK / sizeof(uint32_t)];
} pull_batch;

static void flush(const tile_pair *p, pull_batch *batch) {
    if (batch->count) sm_packed_tile_place(&p->from, p->kernels, batch->picked, batch->count);
    memset(batch->picked + batch->count, 0, SM_SLACK);
    p->kernels->pull(&batch->rows);
    batch->rows.rows = batch->count = 0;
}

static inline void add_row(const tile_pair *p, pull_batch *batch, uint32_t target, uint32_t start,
                           uint32_t end) {
    batch->targets[batch->rows.rows] = target;
    batch->starts[batch->rows.rows] = start;
    batch->ends[batch->rows.rows] = end;
    if ((batch->rows.rows += start < end) == BATCH_ROWS) flush(p, batch);
}

static void pick_row(const tile_pair *p, pull_batch *batch, uint32_t target, sm_slice entries,
                     uint32_t base) {
    const sm_packed_tile from = p->from;
    for (size_t done = 0, end; done < entries.count; done = end) {
        if (batch->count > BATCH_ENTRIES / 2) flush(p, batch);
        uint32_t start = batch->count, count = start;
        end = SM_MIN(entries.count, done + BATCH_ENTRIES / 2);
        for (size_t i = done; i < end; i++)
            count += sm_packed_tile_has(&from, batch->picked[count] = entries.ids[i] - base);
        add_row(p, batch, target, start, batch->count = count);
    }
}

static void pull_block(const tile_pair *p, const sm_rows *rows) {
    const sm_layer *from = p->hop->from;
    const sm_ranking *to = p->hop->to->ranking;
    if (sm_superrows_are_spilled(p->hop->superrows)) translate(p->kernels, from->ranking, rows);
    sm_vertex_range roots = sm_ranked_range(to, p->to.first, p->to.end);
    uint32_t base = from->ranking->members ? 0 : from->ranking->origin;
    pull_batch batch; /* too large to zero */
    batch.count = 0;
    batch.rows = (sm_pull_rows){p->to.columns,
                                from->columns ? from->columns : p->from.columns,
                                from->columns ? rows->entries.ids : batch.picked,
                                from->columns ? base : 0,
                                batch.targets,
                                batch.starts,
                                batch.ends,
                                0};
    size_t end_row = sm_count_below(rows->roots, rows->rows, roots.end);
    for (size_t row = sm_count_below(rows->roots, rows->rows, roots.first); row < end_row; row++) {
        uint32_t start = row ? rows->ends[row - 1] : 0, end = rows->ends[row];
        uint32_t target = sm_rank_of(to, rows->roots[row]) - p->to.first;
        if (from->columns)
            add_row(p, &batch, target, start, end);
        else
            pick_row(p, &batch, target, (sm_slice){rows->entries.ids + start, end - start}, base);
    }
    flush(p, &batch);
}

static bool continues_a_row(const tile_pair *p, size_t block) {
    return block > p->first_block && block < p->end_block &&
           p->table->blocks[block].first_root == p->table->blocks[block - 1].last_root;
}

static uint32_t first_rank(const tile_pair *p, size_t block) {
    return block >= p->end_block ? p->to.end
                                 : sm_rank_of(p->hop->to->ranking, p->table->blocks[block].first_root);
}

/* Blocks that share a row go to one task, so that each column has one writer. */
static sm_rc pull_blocks(void *context, unsigned worker, size_t index) {
    tile_pair *p = context;
    size_t block = p->first_block + index, end = block + 1;
    if (continues_a_row(p, block)) return RC_OK;
    while (continues_a_row(p, end)) end++;
    uint32_t first = index ? first_rank(p, block) : p->to.first, end_rank = first_rank(p, end);
    start_columns(p, first, end_rank);
    for (; block < SM_MIN(end, p->end_block) && p->from.end; block++) {
        size_t next = block + (block + 1 < end ? 1 : sm_workers(p->hop->job));
        const sm_block *blocks = p->table->blocks;
        sm_rows rows;
        SM_CHECK(sm_superrows_read(p->hop->superrows, worker, p->table, &blocks[block],
                                   next < p->end_block ? &blocks[next] : NULL, &rows));
        pull_block(p, &rows);
    }
    if (p->hop->bit_count && p->from.end == p->hop->from->ranking->size)
        p->bit_count += p->kernels->count_bits((const uint64_t *)(p->to.columns + (first - p->to.first)),
                                               (size_t)(end_rank - first) * SM_COLUMN_WORDS);
    return RC_OK;
}

static sm_rc pull_tile(tile_pair *p, size_t to_bytes) {
    const sm_ranking *to = p->hop->to->ranking;
    const sm_block *blocks = p->table->blocks;
    p->first_block = 0;
    for (uint32_t first = 0; first < to->size; first = p->to.end) {
        SM_CHECK(sm_tile_open(p->hop->to, first, to->size, to_bytes, true, &p->to));
        sm_vertex_range roots = sm_ranked_range(to, first, p->to.end);
        while (p->first_block < p->table->block_count && blocks[p->first_block].last_root < roots.first)
            p->first_block++;
        p->end_block = p->first_block;
        while (p->end_block < p->table->block_count && blocks[p->end_block].first_root < roots.end)
            p->end_block++;
        SM_CHECK(sm_parallel_for(p->hop->job, SM_MAX(p->end_block - p->first_block, 1), pull_blocks, p));
    }
    return RC_OK;
}

static tile_pair pair_for(const sm_layer_hop *hop) {
    return (tile_pair){hop, sm_kernels_for(hop->job->runtime->simd), sm_superrows_table(hop->superrows, 0),
                       .from.end = hop->from->columns ? hop->from->ranking->size : 0};
}

sm_rc sm_layer_pull(const sm_layer_hop *hop) {
    sm_rc rc = RC_OK;
    tile_pair p = pair_for(hop);
    /* Every tile of `from` costs a pass over the rest, so those are the large ones. */
    size_t to_bytes = hop->tile_bytes / 8;
    if (!hop->from->columns)
        SM_TRY(sm_packed_tile_create(hop->job, hop->from, hop->tile_bytes - to_bytes, &p.from));
    do {
        sm_tile_close(&p.to);
        if (!hop->from->columns) SM_TRY(sm_packed_tile_advance(hop->job, hop->from, to_bytes, &p.from));
        SM_TRY(pull_tile(&p, to_bytes));
    } while (p.from.end < hop->from->ranking->size);
    if (hop->bit_count) *hop->bit_count = p.bit_count;
done:
    sm_packed_tile_release(&p.from);
    sm_tile_close(&p.to);
    return rc;
}

sm_rc sm_layer_push(const sm_layer_hop *hop) {
    const sm_ranking *from = hop->from->ranking, *to = hop->to->ranking;
    tile_pair p = pair_for(hop);
    p.to = (sm_tile){0, to->size, hop->to->columns, {0}};
    start_columns(&p, 0, to->size);
    for (const sm_block *block = p.table->blocks; block < p.table->blocks + p.table->block_count; block++) {
        sm_rows rows;
        SM_CHECK(sm_job_check(hop->job));
        SM_CHECK(sm_superrows_read(hop->superrows, 0, p.table, block, NULL, &rows));
        for (uint32_t row = 0, start = 0; row < rows.rows; start = rows.ends[row++]) {
            const sm_lanes column = hop->from->columns[sm_rank_of(from, rows.roots[row])];
            if (sm_lanes_are_empty(&column)) continue;
            for (uint32_t j = start; j < rows.ends[row]; j++)
                or_into(&p.to.columns[sm_rank_of(to, rows.entries.ids[j])], &column);
        }
    }
    return RC_OK;
}
