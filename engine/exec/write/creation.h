/* sm_creation: one path of CREATE or MERGE, compiled. */
#ifndef SM_CREATION_H
#define SM_CREATION_H

#include "engine/exec/write/compilation.h"

typedef struct {
    const sm_ast_element *ast;
    bool is_new;     /* neither bound before the clause nor named earlier in it */
    uint32_t *names; /* its labels, or its type */
    sm_written_expr properties;
} sm_created_element;

typedef struct {
    const sm_ast_path *ast;
    uint32_t count;
    sm_created_element *elements; /* node, relationship, node, ... */
} sm_creation;

/* Makes one for each path of the pattern. */
sm_rc sm_creations_compile(const sm_compiler *compiler, const sm_ast_pattern *pattern, sm_creation **out);

/* Fails unless the row has a node that still exists for an element that is not new. */
sm_rc sm_creation_check_end(const sm_writer *writer, const sm_created_element *element);
/* Puts the new elements into the row. `maps` has their properties, or is NULL to evaluate those in turn. */
sm_rc sm_creation_run(sm_writer *writer, const sm_creation *creation, const sm_value *maps);
/* Binds the path's variable, if it has one, to the elements in the row. */
sm_rc sm_creation_bind_path(sm_writer *writer, const sm_creation *creation);

#endif
