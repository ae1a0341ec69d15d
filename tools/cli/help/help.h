/* All that describes the commands is written from their tables, so that none of it can drift. */
#ifndef CLI_HELP_H
#define CLI_HELP_H

#include "tools/cli/command.h"

#define PURPOSE "finds patterns in graphs, exactly and inside the memory that you name"

/* Lines are broken to fit `columns`. */
void write_program_help(writer *out, size_t columns);
void write_command_help(writer *out, size_t columns, const command *self);

void write_manual(writer *out);
void write_bash_completion(writer *out);

#endif
