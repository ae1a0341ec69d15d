/* The parser and the checker, for a pattern that stands alone. */
#ifndef SM_REPORT_SYNTAX_H
#define SM_REPORT_SYNTAX_H

#include "engine/cypher/ast.h"

/* Parses the statement's text as the pattern and WHERE of a MATCH DIFFERENT NODES, and gives each anonymous
 * node and relationship a name that the text does not use, the same each time. */
sm_rc sm_parse_report_pattern(sm_arena *arena, sm_ast_statement *statement, sm_ast_clause **out);
/* Checks the statement's query, which need not end in RETURN. */
sm_rc sm_check_report_statement(sm_arena *arena, sm_ast_statement *statement);

#endif
