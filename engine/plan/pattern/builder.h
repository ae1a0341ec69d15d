/* What the two halves of building a pattern share: its elements, and its conditions. */
#ifndef SM_PATTERN_BUILDER_H
#define SM_PATTERN_BUILDER_H

#include "engine/plan/pattern/pattern_plan.h"

typedef struct {
    sm_arena *arena;
    const sm_catalog *catalog;
    const sm_ast_statement *statement;
    sm_pattern_plan *plan;
    const sm_ast_expr **test_sources; /* by test */
    /* While a condition on each edge of a path is added: the slot that stands for the edge, or SM_NONE. */
    uint32_t hop_slot, hop_rel;
    uint32_t *filtered_slots; /* by test: the one element that a filter reads */
} sm_pattern_builder;

/* SM_NONE if no node, or no relationship, has the slot. A relationship that the input row binds has none, so
 * conditions read it from that row. */
uint32_t sm_builder_node(const sm_pattern_builder *builder, uint32_t slot);
uint32_t sm_builder_rel(const sm_pattern_builder *builder, uint32_t slot);
uint32_t sm_builder_path(const sm_pattern_builder *builder, uint32_t slot);
sm_rc sm_builder_resolve_types(const sm_pattern_builder *builder, const sm_ast_element *element,
                               sm_indexes *out);

/* Conditions, properties, given relationships and labels come after all elements. */
sm_rc sm_builder_add_condition(sm_pattern_builder *builder, const sm_ast_expr *condition);
sm_rc sm_builder_add_node_properties(sm_pattern_builder *builder, const sm_ast_element *element);
sm_rc sm_builder_add_rel_properties(sm_pattern_builder *builder, uint32_t rel,
                                    const sm_ast_relationship *ast);
/* The element is bound by the input row. */
sm_rc sm_builder_add_given_node(const sm_pattern_builder *builder, const sm_ast_element *element);
sm_rc sm_builder_add_given_rel(sm_pattern_builder *builder, uint32_t rel, const sm_ast_element *element);
sm_rc sm_builder_add_label(sm_pattern_builder *builder, uint32_t node, sm_ast_name name);
/* The element has a slot of its own, and must be the same as the variable in `written`. */
sm_rc sm_builder_add_same_rel(sm_pattern_builder *builder, uint32_t rel, const sm_ast_relationship *written,
                              const sm_ast_element *element);

/* Does nothing unless the property has an order index and the value is the same for all rows. */
sm_rc sm_builder_use_index(const sm_pattern_builder *builder, const sm_term *property, sm_index_use_kind kind,
                           uint32_t value);

sm_rc sm_builder_add_share(sm_pattern_builder *builder, uint32_t node, const sm_stripe *share);

/* Last of all, and only if many rows come in. */
void sm_builder_seed_by_values(const sm_pattern_builder *builder);
/* Keeps deleted nodes from the nodes that neither a label nor an edge keeps them from. */
sm_rc sm_builder_skip_holes(sm_pattern_builder *builder);

#endif
