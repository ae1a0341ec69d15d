/* Ends the command early, on a signal or at the timeout, by interrupting the library and any blocked system
 * call, so that it cleans up on the usual way out. */
#ifndef CLI_STOP_H
#define CLI_STOP_H

#include <starmatch.h>

void stop_install(void);
/* The handle to interrupt; NULL before it is closed. */
void stop_watch(sm_db *db);
void stop_after(double seconds);
/* Forgets Ctrl-C and the timeout, for a command that goes on to other work. SIGTERM and SIGHUP stand. */
void stop_clear(void);

bool stop_requested(void);
/* The timeout, if that is what asked for the stop; else 0. */
double stop_timeout(void);
/* The signal that asked for it, if one did; else 0. */
int stop_signal(void);

#endif
