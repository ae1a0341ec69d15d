/* The progress bar: one line on standard error, if that is a terminal, once the command has been silent for
 * a second. */
#ifndef CLI_PROGRESS_H
#define CLI_PROGRESS_H

#include <stdbool.h>
#include <stdint.h>

/* Starts the command's clock. */
void progress_begin(bool quiet);
double progress_seconds(void);
/* Starts the bar anew, for a command that has been waiting for its next piece of work. */
void progress_restart(void);
/* A total of 0 is unknown. */
void progress_show(const char *phase, uint64_t done, uint64_t total);
/* Erases the bar, since other text may be about to reach the terminal. */
void progress_make_way(void);

#endif
