/* The rows of SM_REPORT_SUBGRAPH as a graph file. Both functions work as print_result does. */
#ifndef CLI_DRAWING_H
#define CLI_DRAWING_H

#include "tools/cli/format/result.h"

bool print_dot(result_printer *printer, sm_stmt *stmt, sm_status *status);
bool print_graphml(result_printer *printer, sm_stmt *stmt, sm_status *status);

#endif
