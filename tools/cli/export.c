#include "tools/cli/command.h"
#include "tools/cli/report.h"

static sm_status run_export(const arguments *given, sm_db *db) {
    (void)db;
    return usage_error(given, "the command \"export\" is not built yet");
}

static const option no_options[] = {{0}};

const command export_command = {
    .name = "export",
    .operands = "DB DIR",
    .summary = "Write a database as CSV files.",
    .details = "The files have neo4j-admin's headers, and import reads them back to the same graph.",
    .example = "  starmatch export social.db social-csv",
    .options = no_options,
    .run = run_export,
};
