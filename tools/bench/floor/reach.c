#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tools/bench/floor/floor.h"

typedef uint64_t column __attribute__((vector_size(8 * COLUMN_WORDS)));
enum { LANES = 64 * COLUMN_WORDS, PREFETCH_DISTANCE = 20, SHOWN = 100, SORTED_AT = 1000 };

static uint32_t ones(const column *bits) {
    uint32_t count = 0;
    for (int w = 0; w < COLUMN_WORDS; w++) count += (uint32_t)__builtin_popcountll((*bits)[w]);
    return count;
}

/* Which of a club's members from `first` on lie within `hops` of each vertex, or only of each club's members.
 * The result lasts until the next call. */
static const column *expand(const graph *g, int club, uint32_t first, int hops, bool only_members) {
    static column *matrices[2];
    const uint64_t *starts = g->edges.starts;
    const uint32_t *neighbours = g->edges.neighbours;
    for (int i = 0; i < 2; i++)
        if (!matrices[i]) matrices[i] = zeros(g->vertex_count, sizeof(column));
    column *now = memset(matrices[0], 0, sizeof *now * g->vertex_count), *next = matrices[1];
    for (uint32_t i = 0; i < LANES && first + i < g->member_counts[club]; i++) {
        uint32_t source = g->members[club][first + i];
        now[source][i / 64] |= 1ull << i % 64;
        for (uint64_t j = starts[source]; j < starts[source + 1]; j++)
            now[neighbours[j]][i / 64] |= 1ull << i % 64;
    }
    for (int hop = 2; hop <= hops; hop++) {
#pragma omp parallel for schedule(dynamic, 1024)
        for (uint32_t v = 0; v < g->vertex_count; v++) {
            if (hop == hops && only_members && !g->clubs[v]) continue;
            column bits = now[v];
            for (uint64_t j = starts[v]; j < starts[v + 1]; j++) {
                __builtin_prefetch(now + neighbours[j + PREFETCH_DISTANCE]);
                bits |= now[neighbours[j]];
            }
            next[v] = bits;
        }
        column *spent = now;
        now = next;
        next = spent;
    }
    return now;
}

void report_reach(const graph *g, reach_report report, char *rows) {
    bool is_outside = report == REACH_OUTSIDE;
    uint32_t n = g->vertex_count, kept = 0, *counts = zeros(n, sizeof *counts);
    for (uint32_t first = 0; first < g->member_counts[0]; first += LANES) {
        const column *reached = expand(g, 0, first, 3, !is_outside);
        for (uint32_t v = 0; v < n; v++)
            if ((g->clubs[v] == 'A') != is_outside) counts[v] += ones(reached + v);
    }
    uint64_t pairs = 0, keys[SORTED_AT], bound = UINT64_MAX;
    for (uint32_t v = 0; v < n; v++) {
        uint32_t count = counts[v] - (g->clubs[v] == 'A' && counts[v]);
        uint64_t key = (uint64_t)(is_outside ? ~count : count) << 32 | g->ids[v];
        pairs += count;
        if (count && key < bound) keys[kept++] = key;
        if (kept < SORTED_AT) continue;
        qsort(keys, kept, sizeof *keys, compare_keys);
        bound = keys[kept = SHOWN];
    }
    qsort(keys, kept, sizeof *keys, compare_keys);
    if (report == REACH_PAIRS) sprintf(rows, "%" PRIu64 "\n", pairs);
    for (uint32_t i = 0; report != REACH_PAIRS && i < kept && i < SHOWN; i++) {
        uint32_t count = (uint32_t)(keys[i] >> 32);
        rows += sprintf(rows, "%u,%u\n", is_outside ? ~count : count, (uint32_t)keys[i]);
    }
    release(counts, n, sizeof *counts);
}

uint64_t count_community_triangles(const graph *g) {
    const uint32_t *sizes = g->member_counts;
    uint32_t stacks[CLUBS];
    column *near[CLUBS][CLUBS - 1]; /* [c][t][member * stacks[c] + stack]: club c, as a member of t sees it */
    for (int c = 1; c < CLUBS; c++) {
        stacks[c] = (sizes[c] + LANES - 1) / LANES;
        for (int t = 0; t < c; t++) near[c][t] = zeros(sizes[t] * stacks[c], sizeof(column));
        for (uint32_t s = 0; s < stacks[c]; s++) {
            const column *reached = expand(g, c, s * LANES, 2, true);
            for (int t = 0; t < c; t++)
                for (uint32_t i = 0; i < sizes[t]; i++)
                    near[c][t][i * stacks[c] + s] = reached[g->members[t][i]];
        }
    }
    uint64_t total = 0;
#pragma omp parallel for reduction(+ : total)
    for (uint32_t a = 0; a < sizes[0]; a++)
        for (uint32_t b = 0; b < sizes[1]; b++)
            if (near[1][0][a * stacks[1] + b / LANES][b % LANES / 64] >> b % 64 & 1)
                for (uint32_t s = 0; s < stacks[2]; s++) {
                    column both = near[2][0][a * stacks[2] + s] & near[2][1][b * stacks[2] + s];
                    total += ones(&both);
                }
    return total;
}
