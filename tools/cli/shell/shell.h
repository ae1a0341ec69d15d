/* The state of a shell, which its directives read and change. */
#ifndef CLI_SHELL_H
#define CLI_SHELL_H

#include "tools/cli/statement.h"

typedef struct {
    sm_db *db;
    arguments settings; /* those of the command line, then the parameters set since; the values are its own */
    int format;
    char *next_output; /* the file for the next result; NULL for standard output */
    bool shows_time, wants_to_end;
} shell;

/* A directive is a line for the shell itself, such as ":schema". */
bool is_directive(const char *line);
/* Changes the line. Reports its failure. */
sm_status run_directive(shell *self, char *line);
/* NULL past the last. */
const char *directive_name(size_t index);
/* Adds a copy to the settings. */
sm_status add_setting(shell *self, argument item);

/* Reports its failure. */
sm_status write_schema(output *out, sm_db *db);

#endif
