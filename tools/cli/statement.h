/* What the commands that run statements share. Each function reports its failure. */
#ifndef CLI_STATEMENT_H
#define CLI_STATEMENT_H

#include "tools/cli/arguments.h"
#include "tools/cli/format/result.h"

/* Sets --strategy and --disable, and checks the form of --param. */
sm_status apply_statement_options(const arguments *given, sm_db *db);
/* A database folder, or a graph file. */
sm_status open_source(sm_db *db, const char *path, bool creates);
bool is_graph_file(const char *path);

/* As print_result. */
typedef bool (*print_function)(result_printer *printer, sm_stmt *stmt, sm_status *status);
/* Binds --param, and prints the rows. A failure of the output is left for output_close to tell. */
sm_status run_statement(const arguments *given, sm_db *db, sm_stmt *stmt, result_printer *printer,
                        print_function print);

#endif
