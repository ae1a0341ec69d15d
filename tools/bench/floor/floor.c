/* floor FOLDER KERNEL...: for each kernel prints "# KERNEL SECONDS", and then its rows. Loading the graph and
 * orienting its edges are not timed. */
#include "tools/bench/floor/floor.h"

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

typedef enum { TRIANGLE, CLIQUE4, DIAMOND, CYCLE4, COMMUNITY, COHESION, OUTSIDE, LOOSE, KERNELS } kernel;
static const char *const names[KERNELS] = {"triangle",  "clique4",  "diamond", "cycle4",
                                           "community", "cohesion", "outside", "loose"};

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

/* Cypher counts a shape once for each of its symmetries. */
static uint64_t count(const graph *g, lists up, kernel k) {
    switch (k) {
    case TRIANGLE:
        return 6 * count_triangles(g->vertex_count, up);
    case CLIQUE4:
        return 24 * count_cliques(g->vertex_count, up);
    case DIAMOND:
        return 4 * count_diamonds(g->vertex_count, up);
    case CYCLE4:
        return 8 * count_squares(g);
    default:
        return count_community_triangles(g);
    }
}

static void run(const graph *g, kernel k) {
    char rows[4096] = "";
    bool is_oriented = k <= DIAMOND;
    lists up = is_oriented ? orient(g) : (lists){0};
    double start = now();
    if (k < COHESION)
        sprintf(rows, "%" PRIu64 "\n", count(g, up, k));
    else
        report_reach(g, k == COHESION ? REACH_PAIRS : k == OUTSIDE ? REACH_OUTSIDE : REACH_LOOSE, rows);
    printf("# %s %.4f\n%s", names[k], now() - start, rows);
    if (is_oriented) release_lists(&up, g->vertex_count);
}

int main(int argc, char **argv) {
    if (argc < 3) {
        fputs("usage: floor FOLDER KERNEL...\n", stderr);
        return 2;
    }
    graph g = load(argv[1]);
    for (int i = 2; i < argc; i++) {
        kernel k = 0;
        while (k < KERNELS && strcmp(names[k], argv[i]) != 0) k++;
        if (k == KERNELS) {
            fprintf(stderr, "floor: there is no kernel \"%s\"\n", argv[i]);
            return 2;
        }
        run(&g, k);
    }
    return 0;
}
