/* editor: reads lines from the terminal with libedit, and keeps their history. */
#ifndef CLI_EDITOR_H
#define CLI_EDITOR_H

#include "tools/cli/shell/shell.h"

typedef struct editor editor;

/* The shell gives it names to complete. NULL if the system has no memory. */
editor *editor_create(const shell *owner);
/* Accepts NULL. */
void editor_free(editor *self);

/* `earlier` holds the statement's lines so far. The line ends with a line feed, and lasts until the next
 * call. NULL at the end of the input, or after a signal. */
const char *editor_read(editor *self, const char *prompt, const char *earlier);
/* Adds to the history, and at once to its file if that can be written. */
void editor_remember(editor *self, const char *entry);

#endif
