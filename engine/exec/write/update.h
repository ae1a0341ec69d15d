/* Runs a statement that writes. Each clause that writes has all its rows before it starts, and has finished
 * before anything later reads, as openCypher defines it. */
#ifndef SM_UPDATE_H
#define SM_UPDATE_H

#include "engine/exec/write/writer.h"

/* The result goes to `output`, which must not read the graph. `text` may be NULL; it gets the lines of
 * PROFILE, or without a transaction those of EXPLAIN, and then nothing is run. */
sm_rc sm_update_run(sm_prepared *prepared, sm_run *run, sm_transaction *transaction,
                    uint64_t tallies[TALLY_KINDS], sm_sink *output, sm_text *text);

#endif
