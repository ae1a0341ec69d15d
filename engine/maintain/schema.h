/* Creating and dropping indexes and constraints. Either writes the database anew. */
#ifndef SM_MAINTAIN_SCHEMA_H
#define SM_MAINTAIN_SCHEMA_H

#include "engine/cypher/ast.h"
#include "storage/store/store.h"

/* Works on the latest state of the store's database, and waits for its turn unless there is nothing to do. */
sm_rc sm_change_schema(sm_job *job, sm_store *store, const sm_ast_schema *change);

#endif
