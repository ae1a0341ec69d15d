#include "tools/cli/stop.h"

#include <signal.h>
#include <stdatomic.h>
#include <sys/time.h>

#define REPEAT_MICROSECONDS 50000
#define LONGEST_TIMEOUT 1e9

static _Atomic(sm_db *) watched;
static volatile sig_atomic_t cause;
static double timeout;

/* The alarm repeats, because an interruption that lands just before a call begins does not reach it. */
static void set_alarm(time_t seconds, suseconds_t microseconds) {
    struct itimerval timer = {.it_value = {seconds, microseconds}, .it_interval = {0, REPEAT_MICROSECONDS}};
    setitimer(ITIMER_REAL, &timer, NULL);
}

static void on_signal(int number) {
    if (!cause || number == SIGTERM || number == SIGHUP) {
        cause = number;
        set_alarm(0, REPEAT_MICROSECONDS);
    }
    sm_db *db = watched;
    if (db) sm_interrupt(db);
}

static void handle(int number) {
    struct sigaction action = {.sa_handler = on_signal};
    sigfillset(&action.sa_mask);
    sigaction(number, &action, NULL);
}

void stop_install(void) {
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    handle(SIGALRM);
    handle(SIGINT);
    handle(SIGTERM);
    if (signal(SIGHUP, SIG_IGN) != SIG_IGN) handle(SIGHUP); /* under nohup it stays ignored */
}

void stop_watch(sm_db *db) {
    watched = db;
}

void stop_after(double seconds) {
    timeout = seconds;
    if (seconds > LONGEST_TIMEOUT) return;
    long long microseconds = (long long)(seconds * 1e6) + 1;
    set_alarm(microseconds / 1000000, microseconds % 1000000);
}

void stop_clear(void) {
    sigset_t all, before;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &before);
    if (cause == SIGINT || cause == SIGALRM) cause = 0;
    if (!cause) {
        setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);
        signal(SIGALRM, SIG_IGN); /* which drops one that is on its way */
        handle(SIGALRM);
    }
    sigprocmask(SIG_SETMASK, &before, NULL);
}

bool stop_requested(void) {
    return cause != 0;
}

double stop_timeout(void) {
    return cause == SIGALRM ? timeout : 0;
}

int stop_signal(void) {
    return stop_timeout() > 0 ? 0 : cause;
}
