#include "tools/cli/progress.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#define SILENT_SECONDS 1.0
#define REDRAW_SECONDS 0.1
#define USUAL_LOG_SECONDS 60.0
#define ERASE_TO_END "\033[K"

static struct {
    bool enabled, shown;
    double began, restarted, next_draw;
} bar;

static struct {
    bool enabled;
    double interval, last;
} logged;

/* The first and the latest advance that was seen in the current phase. */
static struct {
    const char *phase;
    uint64_t total, first_done, done;
    double first_time, time;
} pace;

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

void progress_begin(bool quiet) {
    const char *terminal = getenv("TERM");
    bar.enabled = !quiet && isatty(STDERR_FILENO) && !(terminal && strcmp(terminal, "dumb") == 0);
    logged.enabled = !quiet && !bar.enabled;
    logged.interval = USUAL_LOG_SECONDS;
    progress_restart();
    bar.began = bar.restarted;
}

void progress_log_every(double seconds) {
    logged.enabled &= seconds > 0;
    logged.interval = seconds;
}

void progress_restart(void) {
    pace.phase = NULL;
    logged.last = bar.restarted = now();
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

static void note_pace(const char *phase, uint64_t done, uint64_t total, double time) {
    bool is_new = phase != pace.phase || total != pace.total || done < pace.done;
    if (is_new) {
        pace.phase = phase;
        pace.total = total;
        pace.first_done = done;
        pace.first_time = time;
    }
    if (is_new || done > pace.done) {
        pace.done = done;
        pace.time = time;
    }
}

/* Empty while the phase has not advanced, or once it is overdue. */
static void describe_time_left(double time, char *out, size_t size) {
    *out = '\0';
    if (!pace.total || pace.done == pace.first_done) return;
    double per_unit = (pace.time - pace.first_time) / (double)(pace.done - pace.first_done);
    double left = per_unit * (double)(pace.total - pace.done) - (time - pace.time);
    if (left >= 7200)
        snprintf(out, size, ", about %.1f h left", left / 3600);
    else if (left >= 120)
        snprintf(out, size, ", about %.0f min left", left / 60);
    else if (left > 0)
        snprintf(out, size, ", about %.0f s left", ceil(left));
}

static void log_line(double time, const char *time_left) {
    char share[16] = "";
    if (pace.total)
        snprintf(share, sizeof share, ", %d%%", (int)(100 * (double)pace.done / (double)pace.total));
    fprintf(stderr, "starmatch: %.0f s: %s%s%s\n", time - bar.restarted, pace.phase, share, time_left);
    logged.last = time;
}

static void draw_bar(double time, const char *time_left) {
    static const char filled[] = "########################";
    const int width = sizeof filled - 1;
    char line[160];
    if (pace.total) {
        double share = (double)pace.done / (double)pace.total;
        snprintf(line, sizeof line, "[%-*.*s] %3d%%  %.0f s  %s%s", width, (int)(share * width), filled,
                 (int)(share * 100), time - bar.restarted, pace.phase, time_left);
    } else {
        snprintf(line, sizeof line, "%.0f s  %s", time - bar.restarted, pace.phase);
    }
    fprintf(stderr, "\r%.*s" ERASE_TO_END, usable_columns(), line);
    bar.shown = true;
    bar.next_draw = time + REDRAW_SECONDS;
}

void progress_show(const char *phase, uint64_t done, uint64_t total) {
    double time = now();
    note_pace(phase, done, total, time);
    bool is_due = bar.enabled ? time >= bar.next_draw && !in_background()
                              : logged.enabled && time >= logged.last + logged.interval;
    if (!is_due) return;
    char time_left[48];
    describe_time_left(time, time_left, sizeof time_left);
    (bar.enabled ? draw_bar : log_line)(time, time_left);
}

void progress_make_way(void) {
    if (!bar.enabled) return;
    if (bar.shown) fputs("\r" ERASE_TO_END, stderr);
    bar.shown = false;
    bar.next_draw = now() + SILENT_SECONDS;
}
