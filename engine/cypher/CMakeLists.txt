pkg_check_modules(UTF8PROC REQUIRED IMPORTED_TARGET GLOBAL libutf8proc)

add_library(sm_cypher STATIC
  ast.c diagnostic.c functions.c hoist.c
  lexer.c literal.c parser.c parse_clause.c parse_expr.c parse_atom.c parse_labels.c parse_pattern.c parse_schema.c
  scope.c check_call.c check_clause.c check_expr.c check_pattern.c check_projection.c
  cypher.c)
target_link_libraries(sm_cypher PUBLIC sm_values PkgConfig::UTF8PROC)
