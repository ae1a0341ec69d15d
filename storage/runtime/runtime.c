/* Turns settings into a runtime. The `memory` setting is divided into:
 *   what the process holds at the start, the store's caches, a margin, and the operators' budget.
 * The margin covers code that is paged in later, RocksDB's structures, stacks and malloc's overhead. */
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "storage/runtime/host.h"
#include "storage/runtime/parts.h"

#define FIXED_MARGIN (9 * SM_MIB)
#define MARGIN_PER_WORKER (256 * SM_KIB)
#define BUDGET_PER_WORKER (8 * SM_MIB)
#define MOST_STORE_CACHE (4096 * SM_MIB)

static const char *const simd_names[] = {"scalar", "avx2", "avx512"};

const char *sm_simd_name(sm_simd simd) {
    return simd_names[simd];
}

const char *sm_io_backend_name(sm_io_backend backend) {
    return backend == IO_URING ? "uring" : "pread";
}

__attribute__((format(printf, 4, 5))) static sm_rc refuse(sm_error *error, sm_rc code, const char *hint,
                                                          const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    sm_error_format(error, code, hint, format, arguments);
    va_end(arguments);
    return code;
}

/* An empty variable counts as unset. */
static const char *variable(const char *name) {
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

static sm_rc choose_simd(sm_runtime *runtime, sm_error *error) {
    runtime->simd = sm_host_simd();
    const char *wanted = variable("STARMATCH_SIMD");
    if (!wanted) return RC_OK;
    for (sm_simd cap = SIMD_SCALAR; cap <= SIMD_AVX512; cap++) {
        if (strcmp(wanted, simd_names[cap]) != 0) continue;
        runtime->simd = SM_MIN(runtime->simd, cap);
        return RC_OK;
    }
    return refuse(error, RC_USAGE, "Use scalar, avx2 or avx512.",
                  "STARMATCH_SIMD has the unknown value \"%.40s\"", wanted);
}

static sm_rc choose_io_backend(sm_runtime *runtime, sm_error *error) {
    const char *wanted = variable("STARMATCH_IO");
    runtime->io_backend = IO_PREAD;
    runtime->io_backend_forced = wanted != NULL;
    if (wanted && strcmp(wanted, "pread") == 0) return RC_OK;
    if (wanted && strcmp(wanted, "uring") != 0)
        return refuse(error, RC_USAGE, "Use uring or pread.", "STARMATCH_IO has the unknown value \"%.40s\"",
                      wanted);
    int refusal = sm_host_uring_error();
    if (refusal && wanted)
        return refuse(error, RC_USAGE, "Unset STARMATCH_IO, or set it to pread.",
                      "STARMATCH_IO asks for io_uring, which is not available: %s", strerror(refusal));
    if (!refusal) runtime->io_backend = IO_URING;
    return RC_OK;
}

static sm_rc choose_space_check(sm_runtime *runtime, sm_error *error) {
    const char *wanted = variable("STARMATCH_SPACE");
    runtime->ignores_space = wanted && strcmp(wanted, "ignore") == 0;
    if (!wanted || runtime->ignores_space || strcmp(wanted, "check") == 0) return RC_OK;
    return refuse(error, RC_USAGE, "Use check or ignore.", "STARMATCH_SPACE has the unknown value \"%.40s\"",
                  wanted);
}

static const char *default_temp_dir(const char *home_dir) {
    if (home_dir && access(home_dir, W_OK | X_OK) == 0) return home_dir;
    const char *named = variable("TMPDIR");
    return named ? named : "/tmp";
}

static sm_rc check_settings(const sm_settings *settings, sm_error *error) {
    if (settings->memory && settings->memory < SM_LEAST_MEMORY)
        return refuse(error, RC_USAGE, "Allow 64MiB or more.",
                      "a memory limit of %zu bytes is below the least possible, 64 MiB", settings->memory);
    if (!(settings->lock_wait_seconds >= 0))
        return refuse(error, RC_USAGE, NULL, "the time to wait for a lock must be 0 seconds or more");
    return RC_OK;
}

/* Fills in the memory and thread settings and returns the operators' budget. */
static size_t divide_memory(sm_runtime *runtime) {
    sm_settings *settings = &runtime->settings;
    if (!settings->memory || !settings->threads) {
        sm_limits host = sm_host_limits();
        if (!settings->memory) settings->memory = SM_MAX(host.memory / 2, SM_LEAST_MEMORY);
        if (!settings->threads) settings->threads = host.cpus;
    }
    settings->threads = SM_MIN(settings->threads, SM_MOST_THREADS);
    runtime->store_cache_bytes = SM_MIN(settings->memory / 16 - SM_MIB, MOST_STORE_CACHE);

    size_t taken = sm_resident_bytes() + runtime->store_cache_bytes + FIXED_MARGIN + settings->memory / 64;
    size_t room = settings->memory > taken + SM_LEAST_BUDGET ? settings->memory - taken : SM_LEAST_BUDGET;
    settings->threads = (unsigned)SM_MIN(settings->threads, room / BUDGET_PER_WORKER);
    return SM_MAX(room - settings->threads * MARGIN_PER_WORKER, SM_LEAST_BUDGET);
}

static sm_rc out_of_memory(sm_error *error) {
    return refuse(error, RC_LIMIT, NULL, "the system has no memory left");
}

sm_rc sm_runtime_create(const sm_settings *settings, sm_error *error, sm_runtime **out) {
    *out = NULL;
    SM_CHECK(check_settings(settings, error));
    sm_runtime *runtime = calloc(1, sizeof *runtime);
    if (!runtime) return out_of_memory(error);

    sm_rc rc = RC_OK;
    sm_settings *own = &runtime->settings;
    *own = *settings;
    const char *temp_dir = settings->temp_dir ? settings->temp_dir : default_temp_dir(settings->home_dir);
    own->temp_dir = strdup(sm_absolute_path(temp_dir, (char[PATH_MAX]){0}));
    own->home_dir = settings->home_dir ? strdup(settings->home_dir) : NULL;
    SM_TRY(choose_simd(runtime, error));
    SM_TRY(choose_io_backend(runtime, error));
    SM_TRY(choose_space_check(runtime, error));
    runtime->budget = sm_budget_create(divide_memory(runtime));
    runtime->pool = sm_pool_create(own->threads);
    runtime->pages = sm_page_cache_create(runtime->store_cache_bytes / 2);
    if (!runtime->budget || !runtime->pool || !runtime->pages || !own->temp_dir ||
        (settings->home_dir && !own->home_dir))
        SM_TRY(out_of_memory(error));
    *out = runtime;
    runtime = NULL;
done:
    sm_runtime_release(runtime);
    return rc;
}

void sm_runtime_release(sm_runtime *runtime) {
    if (!runtime) return;
    sm_pool_release(runtime->pool);
    sm_page_cache_release(runtime->pages);
    sm_budget_release(runtime->budget);
    free((char *)runtime->settings.temp_dir);
    free((char *)runtime->settings.home_dir);
    free(runtime);
}
