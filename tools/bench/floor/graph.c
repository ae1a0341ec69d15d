#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "tools/bench/floor/floor.h"

enum { PADDING = 64, LINE_BYTES = 4096 };

void fail(const char *what) {
    perror(what);
    exit(1);
}

void *zeros(size_t count, size_t size) {
    size_t bytes = (count + PADDING) * size;
    void *block = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (block == MAP_FAILED) fail("floor");
    madvise(block, bytes, MADV_HUGEPAGE);
    return block;
}

void release(void *block, size_t count, size_t size) {
    munmap(block, (count + PADDING) * size);
}

static int compare_vertices(const void *a, const void *b) {
    uint32_t x = *(const uint32_t *)a, y = *(const uint32_t *)b;
    return (x > y) - (x < y);
}

int compare_keys(const void *a, const void *b) {
    uint64_t x = *(const uint64_t *)a, y = *(const uint64_t *)b;
    return (x > y) - (x < y);
}

static FILE *open_past_header(const char *folder, const char *name) {
    char line[LINE_BYTES];
    snprintf(line, sizeof line, "%s/%s", folder, name);
    FILE *file = fopen(line, "r");
    if (!file || !fgets(line, sizeof line, file)) fail(name);
    return file;
}

static bool read_number(FILE *file, uint32_t *out) {
    int c;
    for (*out = 0; (c = getc_unlocked(file)) >= '0';) *out = *out * 10 + (uint32_t)(c - '0');
    return c != EOF;
}

static uint32_t count_people(const char *folder) {
    char line[LINE_BYTES];
    uint32_t count = 0;
    FILE *file = open_past_header(folder, "person.csv");
    while (fgets(line, sizeof line, file)) count++;
    fclose(file);
    return count;
}

/* Fills the ids and the lists' starts, and returns the vertex of each id. */
static uint32_t *order_by_degree(const char *folder, graph *g) {
    uint32_t n = g->vertex_count, a, b, *vertices = zeros(n, sizeof *vertices);
    uint64_t *keys = zeros(n, sizeof *keys);
    FILE *file = open_past_header(folder, "knows.csv");
    while (read_number(file, &a) && read_number(file, &b)) keys[a]++, keys[b]++;
    fclose(file);
    for (uint32_t id = 0; id < n; id++) keys[id] = (uint64_t) ~(uint32_t)keys[id] << 32 | id;
    qsort(keys, n, sizeof *keys, compare_keys);
    g->ids = zeros(n, sizeof *g->ids);
    g->edges.starts = zeros(n, sizeof *g->edges.starts);
    for (uint32_t v = 0; v < n; v++) {
        g->ids[v] = (uint32_t)keys[v];
        vertices[g->ids[v]] = v;
        g->edges.starts[v + 1] = g->edges.starts[v] + ~(uint32_t)(keys[v] >> 32);
    }
    release(keys, n, sizeof *keys);
    return vertices;
}

static void read_edges(const char *folder, const uint32_t *vertices, graph *g) {
    uint32_t n = g->vertex_count, a, b;
    const uint64_t *starts = g->edges.starts;
    uint64_t *next = memcpy(zeros(n, sizeof *next), starts, n * sizeof *next);
    uint32_t *neighbours = g->edges.neighbours = zeros(starts[n], sizeof *neighbours);
    FILE *file = open_past_header(folder, "knows.csv");
    while (read_number(file, &a) && read_number(file, &b)) {
        neighbours[next[vertices[a]]++] = vertices[b];
        neighbours[next[vertices[b]]++] = vertices[a];
    }
    fclose(file);
    release(next, n, sizeof *next);
#pragma omp parallel for schedule(dynamic, 1024)
    for (uint32_t v = 0; v < n; v++)
        qsort(neighbours + starts[v], starts[v + 1] - starts[v], sizeof *neighbours, compare_vertices);
}

static void read_clubs(const char *folder, const uint32_t *vertices, graph *g) {
    char line[LINE_BYTES];
    g->clubs = zeros(g->vertex_count, 1);
    for (int club = 0; club < CLUBS; club++) g->members[club] = zeros(g->vertex_count, sizeof(uint32_t));
    FILE *file = open_past_header(folder, "person.csv");
    for (uint32_t id = 0; fgets(line, sizeof line, file); id++) {
        const char *label = strstr(line, ";SIG");
        if (!label) continue;
        int club = label[4] - 'A';
        g->clubs[vertices[id]] = label[4];
        g->members[club][g->member_counts[club]++] = vertices[id];
    }
    fclose(file);
}

graph load(const char *folder) {
    graph g = {.vertex_count = count_people(folder)};
    uint32_t *vertices = order_by_degree(folder, &g);
    read_edges(folder, vertices, &g);
    read_clubs(folder, vertices, &g);
    release(vertices, g.vertex_count, sizeof *vertices);
    return g;
}

lists orient(const graph *g) {
    uint32_t n = g->vertex_count;
    lists all = g->edges, up = {zeros(n, sizeof *up.starts), zeros(all.starts[n] / 2, sizeof *up.neighbours)};
    uint64_t count = 0;
    for (uint32_t v = 0; v < n; up.starts[++v] = count)
        for (uint64_t i = all.starts[v]; i < all.starts[v + 1] && all.neighbours[i] < v; i++)
            up.neighbours[count++] = all.neighbours[i];
    return up;
}

void release_lists(lists *l, uint32_t vertex_count) {
    release(l->neighbours, l->starts[vertex_count], sizeof *l->neighbours);
    release(l->starts, vertex_count, sizeof *l->starts);
}
