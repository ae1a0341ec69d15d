#include "tools/cli/command.h"
#include "tools/cli/report.h"

static sm_status run_export(const arguments *given, sm_db *db) {
    CHECK(expect_operands(
        given, (const char *[]){"the name of a database folder", "the name of a folder for the files", NULL},
        false));
    CHECK(report_db(db, sm_open(db, operand(given, 0))));
    return report_db(db, sm_export(db, operand(given, 1)));
}

static const option no_options[] = {{0}};

const command export_command = {
    .name = "export",
    .operands = "DB DIR",
    .summary = "Write a database as CSV files.",
    .details = "Writes nodes.csv and edges.csv, with neo4j-admin's headers, into a new or an empty folder.\n"
               "Importing them with --nodes and --edges gives the same graph.",
    .example = "  starmatch export social.db social-csv",
    .options = no_options,
    .run = run_export,
};
