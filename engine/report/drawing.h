/* sm_drawing: a pattern and its conditions as one coloured graph, whose automorphisms are the pattern's
 * symmetries. Its first vertices are the pattern's nodes. A relationship is an edge, or a vertex if a
 * condition reads it. A condition is a tree, down to the parts that read one variable at most. */
#ifndef SM_DRAWING_H
#define SM_DRAWING_H

#include "engine/report/outline.h"
#include "star/facts.h"

/* In the form that join/automorphism.h takes: the colours are the facts' filters. */
typedef struct {
    sm_pattern graph;
    sm_facts facts;
} sm_drawing;

/* The graph has no vertices if it would have too many to search. */
sm_rc sm_draw_pattern(sm_arena *arena, const sm_outline *outline, sm_drawing *out);

#endif
