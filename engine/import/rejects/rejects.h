/* The rows that an import skips, and the file that saves them. That file has a section for each table:
 *     # starmatch rejects {"of": "edges", "names": ["KNOWS"], "separator": ","}
 *     source,target
 *     # "knows.csv" line 3: no node has the id of its end
 *     1,77
 * "of" is "nodes", "edges", or "edge list" if edges create their nodes. Without a separator the rows are JSON
 * Lines and have no header, and "columns" may stand for --columns. An import reads each section as a source.
 */
#ifndef SM_IMPORT_REJECTS_H
#define SM_IMPORT_REJECTS_H

#include "engine/import/ids/ids.h"

#define SECTION_MARK "# starmatch rejects "

/* Replaces each source that is such a file by its sections, which are in the arena. */
sm_rc sm_split_rejects(sm_arena *arena, sm_import_request *request);

/* Once the nodes are numbered: counts the rows whose ids are bad, and saves all that are skipped, in order.
 */
sm_rc sm_collect_rejects(sm_staging *staging, sm_ids *ids);

#endif
