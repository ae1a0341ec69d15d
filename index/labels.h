/* The global label index: the label's range in the catalog, and bitmap pages where that has gaps. */
#ifndef SM_LABELS_H
#define SM_LABELS_H

#include "storage/store/store.h"

static inline bool sm_label_fills_range(const sm_label_info *label) {
    return label->vertices == label->range.end - label->range.first;
}

/* Clears the bit of every vertex in `range` that lacks the label. Bit 0 of `bitmap` is range.first, which is
 * a multiple of 64. */
sm_rc sm_label_filter(sm_job *job, sm_store *store, uint32_t label, sm_vertex_range range, uint64_t *bitmap);

#endif
