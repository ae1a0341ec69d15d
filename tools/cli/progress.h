/* Progress on standard error. A terminal gets a bar, once the command has been silent for a second; anything
 * else gets a line now and then. */
#ifndef CLI_PROGRESS_H
#define CLI_PROGRESS_H

#include <stdbool.h>
#include <stdint.h>

/* Starts the command's clock. */
void progress_begin(bool quiet);
/* How often a line is logged; 0 is never. */
void progress_log_every(double seconds);
double progress_seconds(void);
/* Starts the bar anew, for a command that has been waiting for its next piece of work. */
void progress_restart(void);
/* A total of 0 is unknown. */
void progress_show(const char *phase, uint64_t done, uint64_t total);
/* Erases the bar, since other text may be about to reach the terminal. */
void progress_make_way(void);

#endif
