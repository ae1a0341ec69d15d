/* Applies a clause that writes to rows, one at a time, so that each sees what the earlier ones did. */
#ifndef SM_ACTION_H
#define SM_ACTION_H

#include "engine/exec/write/writer.h"

sm_rc sm_apply_clause(sm_writer *writer, const sm_ast_clause *clause, sm_source *rows, sm_sink *output);

#endif
