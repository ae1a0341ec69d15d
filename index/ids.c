#include "index/ids.h"

bool sm_ids_are_unique(const sm_column_info *column, const uint32_t *labels, uint32_t label_count) {
    bool are_unique = !column->has_repeats;
    for (uint32_t i = 0; i < label_count; i++)
        are_unique |= labels[i] < 64 && !sm_bit(&column->labels_with_repeats, labels[i]);
    return column->indexed && are_unique;
}
