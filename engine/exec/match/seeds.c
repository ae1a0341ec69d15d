#include "engine/exec/match/seeds.h"

#include <stdlib.h>

#include "index/ids.h"
#include "storage/runtime/memory.h"

typedef struct {
    sm_job *job;
    sm_seed_buffer *buffer;
} collector;

static sm_rc collect(void *context, sm_vertex vertex) {
    const collector *c = context;
    sm_seed_buffer *buffer = c->buffer;
    SM_CHECK(sm_grow(c->job, &buffer->ids, &buffer->capacity, buffer->count + 1, sizeof vertex,
                     "the start nodes"));
    buffer->ids[buffer->count++] = vertex;
    return RC_OK;
}

static sm_rc collect_all(sm_store *store, sm_eval *eval, const sm_seed_source *source, const sm_value *value,
                         collector *c) {
    sm_vertex target;
    switch (source->kind) {
    case SEED_NODE:
        return collect(c, value->node);
    case SEED_ID:
        return sm_id_lookup(eval->job, store, source->key, value, collect, c);
    case SEED_ID_LIST:
        for (uint32_t i = 0; i < value->length; i++) {
            SM_CHECK(sm_job_check(eval->job));
            if (value->items[i].kind != VALUE_NULL)
                SM_CHECK(sm_id_lookup(eval->job, store, source->key, &value->items[i], collect, c));
        }
        return RC_OK;
    case SEED_EDGE_END:
        SM_CHECK(sm_read_edge_target(eval->reader, value->source, value->edge, &target));
        SM_CHECK(collect(c, target));
        return collect(c, value->source);
    default:
        return collect(c, value->source);
    }
}

sm_rc sm_seeds_find(sm_store *store, sm_eval *eval, const sm_seed_source *source, const sm_value *value,
                    sm_seed_buffer *buffer, sm_seeds *out) {
    collector c = {eval->job, buffer};
    buffer->count = 0;
    if (value->kind != VALUE_NULL) SM_CHECK(collect_all(store, eval, source, value, &c));
    if (buffer->count > 1) qsort(buffer->ids, buffer->count, sizeof(sm_vertex), sm_by_vertex);
    *out = (sm_seeds){buffer->ids, 0};
    for (size_t i = 0; i < buffer->count; i++)
        if (!i || buffer->ids[i] != buffer->ids[i - 1]) buffer->ids[out->count++] = buffer->ids[i];
    return RC_OK;
}
