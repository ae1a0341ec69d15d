/* sm_slice: what is left of a step's SKIP and LIMIT. Workers share it. */
#ifndef SM_SLICE_H
#define SM_SLICE_H

#include "engine/exec/rows/operator.h"

typedef struct {
    _Alignas(SM_CACHE_LINE) _Atomic uint64_t skip, limit;
    bool has_limit;
} sm_slice;

sm_rc sm_slice_compile(const sm_compiler *compiler, sm_stage *stage);
sm_rc sm_slice_open(sm_slice *slice, const sm_stage *stage, sm_eval *eval);
/* Passes on the part of the weight that lies in the slice. RC_STOP once the limit is reached. */
sm_rc sm_slice_pass(sm_slice *slice, const sm_operator *op, sm_eval *eval, uint64_t weight);
void sm_slice_describe(const sm_stage *stage, sm_text *text);

#endif
