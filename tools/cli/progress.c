#include "tools/cli/progress.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#define SILENT_SECONDS 1.0
#define REDRAW_SECONDS 0.1
#define ERASE_TO_END "\033[K"

static struct {
    bool enabled, shown;
    double began, restarted, next_draw;
} bar;

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

void progress_begin(bool quiet) {
    const char *terminal = getenv("TERM");
    bar.enabled = !quiet && isatty(STDERR_FILENO) && !(terminal && strcmp(terminal, "dumb") == 0);
    progress_restart();
    bar.began = bar.restarted;
}

void progress_restart(void) {
    bar.restarted = now();
    bar.next_draw = bar.restarted + SILENT_SECONDS;
}

double progress_seconds(void) {
    return now() - bar.began;
}

/* One less than the terminal has, since a line that wraps cannot be drawn over. */
static int usable_columns(void) {
    struct winsize size;
    return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col ? size.ws_col - 1 : 79;
}

static bool in_background(void) {
    pid_t foreground = tcgetpgrp(STDERR_FILENO);
    return foreground > 0 && foreground != getpgrp();
}

void progress_show(const char *phase, uint64_t done, uint64_t total) {
    static const char filled[] = "########################";
    const int width = sizeof filled - 1;
    if (!bar.enabled || now() < bar.next_draw || in_background()) return;
    char line[160];
    if (total) {
        double share = (double)done / (double)total;
        snprintf(line, sizeof line, "[%-*.*s] %3d%%  %.0f s  %s", width, (int)(share * width), filled,
                 (int)(share * 100), now() - bar.restarted, phase);
    } else {
        snprintf(line, sizeof line, "%.0f s  %s", now() - bar.restarted, phase);
    }
    fprintf(stderr, "\r%.*s" ERASE_TO_END, usable_columns(), line);
    bar.shown = true;
    bar.next_draw = now() + REDRAW_SECONDS;
}

void progress_make_way(void) {
    if (!bar.enabled) return;
    if (bar.shown) fputs("\r" ERASE_TO_END, stderr);
    bar.shown = false;
    bar.next_draw = now() + SILENT_SECONDS;
}
