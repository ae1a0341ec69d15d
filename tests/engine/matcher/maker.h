/* What the files that make a random query share. */
#ifndef MATCHER_MAKER_H
#define MATCHER_MAKER_H

#include "tests/engine/matcher/model.h"

#define NO_DATUM ((datum){DATUM_NULL, 0})

/* A bit for each variable. */
typedef struct {
    unsigned nodes, relationships, routes;
} scope;

typedef struct {
    sm_random *random;
    const graph *g;
    query *q;
    query_theme theme;
    clause *c;                                       /* the one being made */
    int node_count, relationship_count, route_count; /* variables so far */
    scope seen;                                      /* those in scope */
    unsigned arbitrary_routes;             /* from a shortestPath, so that only their lengths are certain */
    int members[MOST_NODES], member_count; /* the clause's nodes */
} maker;

static inline int pick(maker *m, unsigned set) {
    int skip = below(m->random, __builtin_popcount(set));
    while (skip--) set &= set - 1;
    return __builtin_ctz(set);
}

/* random_pattern.c */
datum random_id(maker *m);
/* Fills m->c with a pattern of up to so many nodes. A uniform one keeps the symmetries of its shape. */
void add_pattern(maker *m, int nodes, bool uniform);

/* random_condition.c */
term random_term(maker *m);
term random_route_term(maker *m);
void add_where(maker *m, bool uniform);

#endif
