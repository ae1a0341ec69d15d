#include "join/count/weights.h"

#include "storage/runtime/memory.h"

void sm_weights_release(sm_weights *weights) {
    sm_free(weights->counts);
    sm_mapped_release(weights->file);
    weights->counts = NULL;
    weights->file = NULL;
}

sm_rc sm_weights_window_open(const sm_weights *weights, sm_vertex first, size_t most, bool is_writable,
                             sm_weights_window *window) {
    size_t skipped = first - weights->range.first, count = SM_MIN(most, weights->range.end - first);
    sm_view_close(&window->view);
    window->part = (sm_weights){.range = {first, first + (sm_vertex)count}};
    if (weights->counts) {
        window->part.counts = weights->counts + skipped;
        return RC_OK;
    }
    SM_CHECK(sm_view_open(weights->file, skipped * sizeof(uint64_t), count * sizeof(uint64_t), is_writable,
                          &window->view));
    window->part.counts = window->view.data;
    return RC_OK;
}

sm_rc sm_weights_each_window(const sm_weights *weights, size_t bytes, bool is_writable,
                             sm_weights_visitor visit, void *context) {
    if (!weights->file) return visit(context, weights);
    sm_rc rc = RC_OK;
    sm_weights_window window = {0};
    for (sm_vertex first = weights->range.first; first < weights->range.end; first = window.part.range.end) {
        SM_TRY(sm_weights_window_open(weights, first, bytes / sizeof(uint64_t) + 1, is_writable, &window));
        SM_TRY(visit(context, &window.part));
    }
done:
    sm_view_close(&window.view);
    return rc;
}

sm_rc sm_weights_multiply(const sm_weights *weights, const sm_weights *factors) {
    sm_rc rc = RC_OK;
    sm_weights_window to = {0}, from = {0};
    for (sm_vertex first = weights->range.first; first < weights->range.end; first = to.part.range.end) {
        SM_TRY(sm_weights_window_open(weights, first, SM_WEIGHTS_CHUNK, true, &to));
        SM_TRY(sm_weights_window_open(factors, first, SM_WEIGHTS_CHUNK, false, &from));
        for (uint32_t i = 0; i < sm_range_size(to.part.range); i++)
            to.part.counts[i] = sm_weight_product(to.part.counts[i], from.part.counts[i]);
    }
done:
    sm_view_close(&to.view);
    sm_view_close(&from.view);
    return rc;
}
