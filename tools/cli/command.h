/* The program's commands. */
#ifndef CLI_COMMAND_H
#define CLI_COMMAND_H

#include "tools/cli/arguments.h"
#include "tools/cli/output.h"

typedef struct {
    const char *name;
    const char *operands;
    const char *summary;
    const char *details;
    const char *example;
    const option *options;
    /* `db` has the common options, and is not open yet. Reports its failure. */
    sm_status (*run)(const arguments *given, sm_db *db);
} command;

extern const command import_command, query_command, match_command, info_command, generate_command;
extern const command check_command, optimize_command, backup_command, export_command, has_edge_command;
extern const command shell_command;
/* All of them, ending with NULL. */
extern const command *const commands[];

/* Takes the words after the program's name, and returns its exit code. */
int run_program(int count, char **words);
/* Runs a command under the common options. */
sm_status run_session(const command *self, const arguments *given);

#endif
