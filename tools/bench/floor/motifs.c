#include <errno.h>
#include <string.h>

#include "tools/bench/floor/floor.h"

enum { MOST_DEGREE = 1024 };
typedef enum { TRIANGLE, CLIQUE, DIAMOND } motif;

/* The motifs whose last vertex is v. `slots` is all zero, and is left so. */
static inline __attribute__((always_inline)) uint64_t count_at(motif shape, lists up, uint32_t v,
                                                               uint16_t *slots, uint32_t *triangles_on_edge) {
    static _Thread_local uint64_t joined[MOST_DEGREE][MOST_DEGREE / 64];
    uint64_t total = 0, first = up.starts[v], degree = up.starts[v + 1] - first;
    const uint32_t *list = up.neighbours + first;
    if (degree > MOST_DEGREE) errno = ERANGE, fail("the graph's core is too dense");
    for (uint64_t i = 0; i < degree; i++) slots[list[i]] = (uint16_t)(i + 1);
    for (uint64_t i = 0; i < degree; i++) {
        __builtin_prefetch(up.starts + list[i + 16]);
        __builtin_prefetch(up.neighbours + up.starts[list[i + 8]]);
        if (shape == CLIQUE) memset(joined[i], 0, (degree + 63) / 64 * 8);
        for (uint64_t j = up.starts[list[i]], end = up.starts[list[i] + 1]; j < end; j++) {
            uint32_t slot = slots[up.neighbours[j]];
            if (shape == TRIANGLE) total += slot != 0;
            if (shape == TRIANGLE || !slot--) continue;
            if (shape == CLIQUE) {
                for (uint32_t w = 0; w <= slot / 64; w++)
                    total += (uint64_t)__builtin_popcountll(joined[i][w] & joined[slot][w]);
                joined[i][slot / 64] |= 1ull << slot % 64;
                continue;
            }
            const uint64_t edges[] = {first + i, first + slot, j};
            for (int e = 0; e < 3; e++)
                total += __atomic_fetch_add(triangles_on_edge + edges[e], 1, __ATOMIC_RELAXED);
        }
    }
    for (uint64_t i = 0; i < degree; i++) slots[list[i]] = 0;
    return total;
}

static uint64_t count(motif shape, uint32_t n, lists up, uint32_t *triangles_on_edge) {
    uint64_t total = 0;
#pragma omp parallel reduction(+ : total)
    {
        uint16_t *slots = zeros(n, sizeof *slots);
#pragma omp for schedule(dynamic, 256)
        for (uint32_t v = 0; v < n; v++)
            total += shape == TRIANGLE ? count_at(TRIANGLE, up, v, slots, NULL)
                     : shape == CLIQUE ? count_at(CLIQUE, up, v, slots, NULL)
                                       : count_at(DIAMOND, up, v, slots, triangles_on_edge);
        release(slots, n, sizeof *slots);
    }
    return total;
}

uint64_t count_triangles(uint32_t vertex_count, lists up) {
    return count(TRIANGLE, vertex_count, up, NULL);
}

uint64_t count_cliques(uint32_t vertex_count, lists up) {
    return count(CLIQUE, vertex_count, up, NULL);
}

uint64_t count_diamonds(uint32_t vertex_count, lists up) {
    uint32_t *triangles_on_edge = zeros(up.starts[vertex_count], sizeof *triangles_on_edge);
    uint64_t total = count(DIAMOND, vertex_count, up, triangles_on_edge);
    release(triangles_on_edge, up.starts[vertex_count], sizeof *triangles_on_edge);
    return total;
}

uint64_t count_squares(const graph *g) {
    const uint64_t *starts = g->edges.starts;
    const uint32_t *neighbours = g->edges.neighbours;
    uint64_t total = 0;
#pragma omp parallel reduction(+ : total)
    {
        uint32_t *wedges = zeros(g->vertex_count, sizeof *wedges);
#pragma omp for schedule(dynamic, 16)
        for (uint32_t v = 0; v < g->vertex_count; v++)
            for (int clears = 0; clears < 2; clears++)
                for (uint64_t i = starts[v + 1]; i-- > starts[v] && neighbours[i] > v;)
                    for (uint64_t j = starts[neighbours[i] + 1];
                         j-- > starts[neighbours[i]] && neighbours[j] > v;)
                        if (clears)
                            wedges[neighbours[j]] = 0;
                        else
                            total += wedges[neighbours[j]]++;
        release(wedges, g->vertex_count, sizeof *wedges);
    }
    return total;
}
