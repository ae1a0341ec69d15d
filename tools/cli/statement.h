/* What the commands that run statements share. Each function reports its failure. */
#ifndef CLI_STATEMENT_H
#define CLI_STATEMENT_H

#include "tools/cli/arguments.h"
#include "tools/cli/notices.h"
#include "tools/cli/picture/picture.h"

#define OPTIMIZATIONS "symmetry|factorize|prune|vend|vexpand"
/* Entries for a table of options. */
#define PARAM_OPTION                                                                                         \
    { "param", "NAME=LITERAL", "Give $NAME the value of a Cypher literal." }
#define CREATE_OPTION                                                                                        \
    { "create", NULL, "Make the database if it is missing." }
#define STRATEGY_OPTION                                                                                      \
    { "strategy", "star|lookup", "Override the planner's choice." }
#define DISABLE_OPTION                                                                                       \
    { "disable", OPTIMIZATIONS, "Turn off optimizations. Join several with commas." }

/* Sets --strategy and --disable, and checks the form of --param. */
sm_status apply_statement_options(const arguments *given, sm_db *db);
/* A database folder, or a graph file. */
sm_status open_source(sm_db *db, const char *path);
/* The same for the first operand, under --create. */
sm_status open_or_create_source(const arguments *given, sm_db *db);
bool is_graph_file(const char *path);
void warn_of_temporary_changes(void);

/* The format that a file's name asks for, or `otherwise`. The path may be NULL. */
int format_of_file(const char *path, int otherwise);
#define FORMAT_BY_OUTPUT (-1) /* a table on a terminal, else CSV */

/* Where the results of one or more statements go. */
typedef struct {
    const arguments *given; /* for --param, --quiet and --temp-dir */
    sm_db *db;
    result_printer printer;
    picture *picture;                                           /* NULL unless the format is one */
    sm_status (*draw)(picture *self, sm_db *db, sm_stmt *stmt); /* draw_result, unless it is changed */
    warned_names warned;
    changes changed;
} results;

/* A path of NULL is standard output. `title` is for a picture. Close the results after a failure too. */
sm_status results_open(results *self, const arguments *given, sm_db *db, const char *path, int format,
                       const char *title);
/* Binds --param, prints the rows, and warns of unknown names. A failure of the output is left for closing. */
sm_status results_add(results *self, sm_stmt *stmt);
/* As output_close. */
sm_status results_close(results *self, sm_status status);

#endif
