/* What every command shares: the common options, the progress bar, stopping, and --stats. */
#include <limits.h>
#include <math.h>

#include "tools/cli/command.h"
#include "tools/cli/format/values.h"
#include "tools/cli/job.h"
#include "tools/cli/progress.h"
#include "tools/cli/report.h"
#include "tools/cli/stop.h"

static sm_status apply_common_options(const arguments *given, sm_db *db) {
    uint64_t memory = 0, threads = 0, temp_limit = 0;
    double timeout = -1, lock_wait = -1, log_interval = -1;
    CHECK(size_option(given, "memory", &memory));
    CHECK(number_option(given, "threads", 1, UINT_MAX, &threads));
    CHECK(size_option(given, "temp-limit", &temp_limit));
    CHECK(seconds_option(given, "timeout", &timeout));
    CHECK(seconds_option(given, "lock-wait", &lock_wait));
    CHECK(seconds_option(given, "progress", &log_interval));
    if (log_interval >= 0) progress_log_every(log_interval);
    if (timeout == 0) return usage_error(given, "--timeout needs more than 0 seconds");

    CHECK(report_db(db, sm_set_memory(db, memory)));
    CHECK(report_db(db, sm_set_threads(db, (unsigned)threads)));
    CHECK(report_db(db, sm_set_temp_dir(db, option_value(given, "temp-dir"))));
    CHECK(report_db(db, sm_set_temp_limit(db, temp_limit)));
    CHECK(report_db(db, sm_set_direct_io(db, option_value(given, "direct-io") != NULL)));
    if (lock_wait >= 0) CHECK(report_db(db, sm_set_lock_wait(db, lock_wait)));
    /* Not sm_set_timeout: this one covers the whole command, a wait for the output's reader included. */
    if (timeout > 0) stop_after(timeout);
    return SM_OK;
}

static void write_stats(writer *out, const sm_db *db) {
    write_text(out, "{\"seconds\": ");
    write_float(out, round(progress_seconds() * 1e6) / 1e6);
    write_text(out, ", \"simd\": ");
    write_json_text(out, sm_simd_in_use(db));
    write_text(out, ", \"io_backend\": ");
    write_json_text(out, sm_io_backend_in_use(db));
    for (size_t i = 0; sm_counter_name(i); i++) {
        write_text(out, ", ");
        write_json_text(out, sm_counter_name(i));
        write_text(out, ": ");
        write_unsigned(out, sm_counter_value(db, i));
    }
    write_text(out, "}\n");
}

static bool show_progress(void *context, const char *phase, uint64_t done, uint64_t total) {
    (void)context;
    progress_show(phase, done, total);
    return true;
}

/* The counters are written after a failure too: they tell how far the work came. */
static sm_status run_with_stats(const command *self, const arguments *given, sm_db *db) {
    output *stats = NULL;
    if (option_value(given, "stats") && !job_is_follower())
        CHECK(output_open(option_value(given, "stats"), &stats));
    sm_status status = self->run(given, db);
    if (stats && status != SM_USAGE) write_stats(&stats->text, db);
    sm_status written = output_close(stats, status == SM_USAGE ? status : SM_OK);
    return status != SM_OK ? status : written;
}

sm_status run_session(const command *self, const arguments *given) {
    sm_db *db = sm_create();
    if (!db) return report_no_memory();
    progress_begin(option_value(given, "quiet") || job_is_follower());
    sm_set_progress(db, show_progress, NULL);
    stop_watch(db);
    sm_status status = apply_common_options(given, db);
    if (status == SM_OK) status = run_with_stats(self, given, db);
    progress_make_way();
    stop_watch(NULL);
    sm_close(db);
    return status;
}
