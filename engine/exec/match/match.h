/* The MATCH operator: for each row that comes in, pushes one for each match of a pattern. */
#ifndef SM_MATCH_H
#define SM_MATCH_H

#include "engine/exec/sink.h"
#include "engine/plan/match_request.h"
#include "join/division.h"
#include "star/tester.h"

typedef struct sm_match sm_match;         /* read-only, in the compiler's arena */
typedef struct sm_match_run sm_match_run; /* one run of it */

sm_join_options sm_match_join_options(const sm_match_request *request);
sm_rc sm_match_compile(const sm_compiler *compiler, const sm_match_request *request, const sm_match **out);

/* Call it outside any parallel task, before rows are pushed. The operator keeps within `memory`, from here
 * until it is closed. */
sm_rc sm_match_open(const sm_match *match, sm_run *run, size_t memory, sm_sink *next, sm_match_run **out);
/* A row pushed from outside a parallel task is copied to every worker's eval and matched in parallel; one
 * pushed from inside is matched on that worker. Either way all its matches are out when the push returns. */
sm_sink *sm_match_sink(sm_match_run *match_run);
void sm_match_close(sm_match_run *r);

/* For work on a statement's first MATCH that needs no join. Calls `inspect` outside any parallel task, with a
 * host that runs tests but takes no matches, unless it is plain that there is no match. */
typedef sm_rc (*sm_match_inspector)(void *context, const sm_matching *matching, const sm_facts *facts);
sm_rc sm_match_inspect(const sm_match *match, sm_run *run, sm_match_inspector inspect, void *context);

/* Lines of text for EXPLAIN, each ending in a line feed. With a run, for PROFILE: what that run did. */
sm_rc sm_match_describe(const sm_match *match, const sm_match_run *match_run, sm_arena *arena,
                        const char **out);

#endif
