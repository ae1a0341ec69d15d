/* picture: the nodes and relationships that statements give, as one graph in a notation. */
#ifndef CLI_PICTURE_H
#define CLI_PICTURE_H

#include "tools/cli/format/result.h"

typedef struct picture picture;

/* `temp_dir` may be NULL. The arguments must outlast the picture. NULL if the system has no memory. */
picture *picture_create(output *out, result_format format, const char *title, const char *temp_dir);
/* Frees it, and accepts NULL. The document is closed only if `status` is SM_OK. Tells the user what was left
 * out. Returns `status`, or else its own failure, reported. */
sm_status picture_close(picture *self, sm_status status);

/* These step the statement as far as there is use for its rows, and return its failure without reporting it.
 */

/* A query. A node's roles are the columns that it stands in. */
sm_status draw_result(picture *self, sm_db *db, sm_stmt *stmt);
/* SM_REPORT_SUBGRAPH. */
sm_status draw_subgraph(picture *self, sm_db *db, sm_stmt *stmt);
/* SM_REPORT_NODES, after the subgraph of the same pattern. It is for the page alone. */
sm_status draw_roles(picture *self, sm_db *db, sm_stmt *stmt);

#endif
