#include "tools/cli/command.h"
#include "tools/cli/report.h"

static sm_status run_has_edge(const arguments *given, sm_db *db) {
    (void)db;
    return usage_error(given, "the command \"has-edge\" is not built yet");
}

static const option no_options[] = {{0}};

const command has_edge_command = {
    .name = "has-edge",
    .operands = "DB --pairs FILE",
    .summary = "Test pairs of nodes for an edge.",
    .details = "Prints true or false for each pair.",
    .example = "  starmatch has-edge social.db --pairs pairs.csv",
    .options = no_options,
    .run = run_has_edge,
};
