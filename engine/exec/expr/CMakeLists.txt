pkg_check_modules(PCRE2 REQUIRED IMPORTED_TARGET GLOBAL libpcre2-8)

add_library(sm_expr STATIC
  compile.c term.c
  arithmetic.c collections.c convert.c graph.c logic.c loops.c maths.c membership.c regex.c strings.c)
target_link_libraries(sm_expr PUBLIC sm_cypher sm_store PkgConfig::PCRE2)
