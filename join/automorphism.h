/* Searches for maps of a pattern onto itself that keep its labels, types, directions and tests. */
#ifndef SM_AUTOMORPHISM_H
#define SM_AUTOMORPHISM_H

#include "star/facts.h"

/* If m is a match, so is the one that binds each element x to what m binds at the image of x. */
typedef struct {
    uint32_t *nodes, *rels;
} sm_automorphism;

typedef struct sm_automorphism_search sm_automorphism_search;

/* With `fixes_needed`, every map leaves the needed elements in place. */
sm_rc sm_automorphism_search_create(sm_arena *arena, const sm_pattern *pattern, const sm_facts *facts,
                                    bool fixes_needed, sm_automorphism_search **out);
/* From now on, every map leaves this node in place. */
void sm_automorphism_fix(sm_automorphism_search *search, uint32_t node);

typedef enum { SEARCH_FOUND, SEARCH_NONE, SEARCH_GAVE_UP } sm_search_outcome;
/* Looks for a map that takes node `from` to node `to`. All searches together do a bounded amount of work. */
sm_rc sm_automorphism_find(sm_automorphism_search *search, uint32_t from, uint32_t to,
                           sm_search_outcome *outcome, sm_automorphism *out);

#endif
