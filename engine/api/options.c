#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "engine/api/db.h"

static const struct {
    const char *name;
    unsigned bit;
} optimizations[] = {
    {"symmetry", OPTIMIZE_SYMMETRY}, {"factorize", OPTIMIZE_FACTORIZE}, {"prune", OPTIMIZE_PRUNE},
    {"vend", OPTIMIZE_VEND},         {"vexpand", OPTIMIZE_VEXPAND},
};

static sm_status set_seconds(sm_db *db, const char *option, double seconds, double *out) {
    if (!isfinite(seconds) || seconds < 0)
        return sm_db_fail(db, SM_USAGE, NULL, "%s must be 0 or more seconds, not %g", option, seconds);
    *out = seconds;
    return SM_OK;
}

sm_status sm_set_memory(sm_db *db, uint64_t bytes) {
    if (sm_db_require_unopened(db, "set the memory") != SM_OK) return SM_USAGE;
    if (bytes && bytes < SM_LEAST_MEMORY)
        return sm_db_fail(db, SM_USAGE, NULL, "the memory must be at least %zu MiB, not %.4g MiB",
                          SM_LEAST_MEMORY / SM_MIB, (double)bytes / SM_MIB);
    db->settings.memory = bytes;
    return SM_OK;
}

sm_status sm_set_threads(sm_db *db, unsigned threads) {
    if (sm_db_require_unopened(db, "set the threads") != SM_OK) return SM_USAGE;
    if (threads > SM_MOST_THREADS)
        return sm_db_fail(db, SM_USAGE, NULL, "at most %d threads can be used, not %u", SM_MOST_THREADS,
                          threads);
    db->settings.threads = threads;
    return SM_OK;
}

sm_status sm_set_temp_dir(sm_db *db, const char *path) {
    if (sm_db_require_unopened(db, "set the temporary folder") != SM_OK) return SM_USAGE;
    char *copy = path ? strdup(path) : NULL;
    if (path && !copy) return sm_db_out_of_memory(db);
    free(db->temp_dir);
    db->temp_dir = copy;
    return SM_OK;
}

sm_status sm_set_temp_limit(sm_db *db, uint64_t bytes) {
    if (sm_db_require_unopened(db, "set the temp limit") != SM_OK) return SM_USAGE;
    db->settings.temp_limit = bytes;
    return SM_OK;
}

sm_status sm_set_direct_io(sm_db *db, bool on) {
    if (sm_db_require_unopened(db, "set direct I/O") != SM_OK) return SM_USAGE;
    db->settings.direct_io = on;
    return SM_OK;
}

sm_status sm_set_lock_wait(sm_db *db, double seconds) {
    if (sm_db_require_unopened(db, "set the lock wait") != SM_OK) return SM_USAGE;
    return set_seconds(db, "the lock wait", seconds, &db->settings.lock_wait_seconds);
}

sm_status sm_set_timeout(sm_db *db, double seconds) {
    return set_seconds(db, "the timeout", seconds, &db->timeout);
}

sm_status sm_set_strategy(sm_db *db, sm_strategy strategy) {
    static const sm_plan_strategy strategies[] = {
        [SM_STRATEGY_AUTO] = STRATEGY_AUTO,
        [SM_STRATEGY_STAR] = STRATEGY_STAR,
        [SM_STRATEGY_LOOKUP] = STRATEGY_LOOKUP,
    };
    if ((size_t)strategy >= SM_COUNT_OF(strategies))
        return sm_db_fail(db, SM_USAGE, NULL, "there is no strategy %d", (int)strategy);
    db->plan_options.strategy = strategies[strategy];
    return SM_OK;
}

sm_status sm_set_optimization(sm_db *db, const char *name, bool on) {
    for (size_t i = 0; i < SM_COUNT_OF(optimizations); i++) {
        if (strcmp(name, optimizations[i].name) != 0) continue;
        if (on)
            db->plan_options.disabled &= ~optimizations[i].bit;
        else
            db->plan_options.disabled |= optimizations[i].bit;
        return SM_OK;
    }
    return sm_db_fail(db, SM_USAGE, "The optimizations are symmetry, factorize, prune, vend and vexpand.",
                      "there is no optimization \"%s\"", name);
}

void sm_set_progress(sm_db *db, sm_progress_callback callback, void *context) {
    db->progress = callback;
    db->progress_context = context;
}
