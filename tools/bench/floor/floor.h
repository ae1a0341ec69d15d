/* The floor: a kernel for each benchmark query, on a graph of `starmatch generate social` that is all in
 * memory and in order of degree. */
#ifndef FLOOR_H
#define FLOOR_H

#include <stddef.h>
#include <stdint.h>

enum { CLUBS = 3 };

/* The list of vertex v is neighbours[starts[v]] to neighbours[starts[v + 1] - 1], ascending. */
typedef struct {
    uint64_t *starts;
    uint32_t *neighbours;
} lists;

typedef struct {
    uint32_t vertex_count;
    lists edges; /* in both directions */
    uint32_t *ids;
    char *clubs; /* of each vertex: 0, or 'A' to 'C' */
    uint32_t *members[CLUBS], member_counts[CLUBS];
} graph;

_Noreturn void fail(const char *what);
/* With room past the end, for prefetches to read their addresses from. */
void *zeros(size_t count, size_t size);
void release(void *block, size_t count, size_t size);
int compare_keys(const void *a, const void *b);

graph load(const char *folder);
/* Only the neighbours of higher degree. */
lists orient(const graph *g);
void release_lists(lists *l, uint32_t vertex_count);

/* Each counts a shape once, not once for each of its symmetries. */
uint64_t count_triangles(uint32_t vertex_count, lists up);
uint64_t count_cliques(uint32_t vertex_count, lists up);
uint64_t count_diamonds(uint32_t vertex_count, lists up);
uint64_t count_squares(const graph *g);

/* Who is within three hops of club A. Each writes its rows as CSV. */
typedef enum { REACH_PAIRS, REACH_OUTSIDE, REACH_LOOSE } reach_report;
void report_reach(const graph *g, reach_report report, char *rows);
uint64_t count_community_triangles(const graph *g);

#endif
