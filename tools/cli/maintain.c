/* The commands that work on a whole database. They print nothing unless they fail. */
#include <limits.h>

#include "tools/cli/command.h"
#include "tools/cli/report.h"

#define DATABASE "the name of a database folder"

static sm_status open_operand(const arguments *given, sm_db *db) {
    CHECK(expect_operands(given, (const char *[]){DATABASE, NULL}, false));
    return report_db(db, sm_open(db, operand(given, 0)));
}

static sm_status open_and_run(const arguments *given, sm_db *db, sm_status (*work)(sm_db *db)) {
    CHECK(open_operand(given, db));
    return report_db(db, work(db));
}

static sm_status run_check(const arguments *given, sm_db *db) {
    return open_and_run(given, db, sm_check);
}

static sm_status run_optimize(const arguments *given, sm_db *db) {
    if (!option_value(given, "vend-bytes")) return open_and_run(given, db, sm_optimize);
    uint64_t bytes = 0;
    CHECK(number_option(given, "vend-bytes", 0, UINT_MAX, &bytes));
    CHECK(open_operand(given, db));
    return report_db(db, sm_optimize_with_vend_bytes(db, (unsigned)bytes));
}

static sm_status run_backup(const arguments *given, sm_db *db) {
    CHECK(
        expect_operands(given, (const char *[]){DATABASE, "the name of a folder for the copy", NULL}, false));
    CHECK(report_db(db, sm_open(db, operand(given, 0))));
    return report_db(db, sm_backup(db, operand(given, 1)));
}

static const option no_options[] = {{0}};

static const option optimize_options[] = {
    {"vend-bytes", "N",
     "From now on, the size of a node's code: 8, 16, ... 128, or 0 for none. At first 32."},
    {0},
};

const command check_command = {
    .name = "check",
    .operands = "DB",
    .summary = "Look for damage in a database.",
    .details = "Reads all of it, and exits 4 unless its pages, indexes and totals agree.",
    .example = "  starmatch check social.db",
    .options = no_options,
    .run = run_check,
};

const command optimize_command = {
    .name = "optimize",
    .operands = "DB",
    .summary = "Make a changed database as quick as a fresh import.",
    .details = "Orders the nodes by label and degree again, which changes the results of id().",
    .example = "  starmatch optimize social.db",
    .options = optimize_options,
    .run = run_optimize,
};

const command backup_command = {
    .name = "backup",
    .operands = "DB DIR",
    .summary = "Copy a database into a new folder.",
    .details = "The copy is a database, and appears whole or not at all.",
    .example = "  starmatch backup social.db monday.db",
    .options = no_options,
    .run = run_backup,
};
