#include "engine/exec/write/writer.h"

#include "index/iterators.h"
#include "index/unique.h"
#include "storage/runtime/memory.h"
#include "storage/value/map.h"

static const char purpose[] = "the changes of a statement";

void sm_writer_begin(sm_writer *writer) {
    const sm_catalog *catalog = sm_store_catalog(writer->run->store);
    for (uint32_t i = 0; i < catalog->index_count; i++)
        for (uint32_t k = 0; catalog->indexes[i].is_unique && k < catalog->indexes[i].key_count; k++)
            writer->constrained.keys |= (uint64_t)1 << catalog->indexes[i].keys[k] % 64;
}

void sm_writer_release(sm_writer *writer) {
    sm_edge_finder_release(&writer->edges);
    sm_free(writer->deleted);
    sm_free(writer->merged.nodes);
    sm_free(writer->constrained.nodes);
}

sm_rc sm_writer_expect(const sm_writer *writer, sm_span span, const sm_value *value, sm_kinds wanted) {
    if (sm_kinds_fit(sm_kinds_of(value), wanted)) return RC_OK;
    return sm_fail_type(writer->job, writer->prepared->statement, span, sm_kinds_of(value), wanted);
}

sm_rc sm_writer_require_live(const sm_writer *writer, sm_span span, const sm_value *element) {
    if (!sm_store_has_deleted(writer->run->store, element)) return RC_OK;
    return SM_WRITE_ERROR(writer, span, NULL, "the %s has been deleted",
                          element->kind == VALUE_NODE ? "node" : "relationship");
}

static sm_rc tell(sm_job *job, sm_watch *watch, sm_vertex vertex, uint64_t keys) {
    if (!(watch->keys & keys) || (watch->count > watch->seen && watch->nodes[watch->count - 1] == vertex))
        return RC_OK;
    SM_CHECK(sm_grow(job, &watch->nodes, &watch->capacity, watch->count + 1, sizeof vertex, purpose));
    watch->nodes[watch->count++] = vertex;
    return RC_OK;
}

static sm_rc touch(sm_writer *writer, sm_vertex vertex, uint64_t keys) {
    SM_CHECK(tell(writer->job, &writer->merged, vertex, keys));
    return tell(writer->job, &writer->constrained, vertex, keys);
}

sm_rc sm_write_node(sm_writer *writer, const uint32_t *labels, uint32_t label_count, sm_value *out) {
    sm_vertex vertex;
    const sm_label_set *set;
    SM_CHECK(sm_create_node(writer->job, writer->transaction, labels, label_count, &vertex));
    if (label_count > 1) SM_CHECK(sm_read_labels(writer->eval->reader, vertex, &set));
    writer->tallies[TALLY_NODES_CREATED]++;
    writer->tallies[TALLY_LABELS_ADDED] += label_count > 1 ? set->count : label_count;
    *out = sm_node(vertex);
    return RC_OK;
}

sm_rc sm_write_edge(sm_writer *writer, uint32_t type, sm_vertex source, sm_vertex target, sm_value *out) {
    sm_edge edge;
    SM_CHECK(sm_create_edge(writer->job, writer->transaction, type, source, target, &edge));
    writer->tallies[TALLY_EDGES_CREATED]++;
    *out = sm_relationship(edge, source);
    return RC_OK;
}

sm_rc sm_write_label(sm_writer *writer, sm_vertex vertex, uint32_t label, bool is_present) {
    bool was_present;
    SM_CHECK(sm_read_has_label(writer->eval->reader, vertex, label, &was_present));
    if (was_present == is_present) return RC_OK;
    writer->tallies[is_present ? TALLY_LABELS_ADDED : TALLY_LABELS_REMOVED]++;
    if (is_present) SM_CHECK(touch(writer, vertex, UINT64_MAX));
    return sm_set_label(writer->job, writer->transaction, vertex, label, is_present);
}

static bool is_storable(const sm_value *value) {
    if (value->kind != VALUE_LIST) return sm_kinds_fit(sm_kinds_of(value), KINDS_SCALAR);
    sm_kinds kinds = 0;
    for (uint32_t i = 0; i < value->length; i++) kinds |= 1U << value->items[i].kind;
    return kinds == KINDS_BOOLEAN || kinds == KINDS_STRING || !(kinds & ~KINDS_NUMBER);
}

sm_rc sm_write_property(sm_writer *writer, sm_span span, const sm_value *element, const sm_value *key,
                        const sm_value *value) {
    if (!is_storable(value))
        return SM_WRITE_ERROR(
            writer, span,
            "A property holds a boolean, a number or a string, or a list of one of these kinds.",
            "type mismatch: the property \"%.*s\" cannot hold this %s", (int)SM_MIN(key->length, 80),
            key->text, sm_value_kind_name(value->kind));
    uint32_t id =
        sm_catalog_find_name(sm_store_catalog(writer->run->store), NAME_KEY, key->text, key->length);
    if (id == SM_NONE && value->kind == VALUE_NULL) return RC_OK;
    if (id == SM_NONE)
        SM_CHECK(
            sm_transaction_name(writer->job, writer->transaction, NAME_KEY, key->text, key->length, &id));
    if (element->kind == VALUE_NODE) SM_CHECK(touch(writer, element->node, (uint64_t)1 << id % 64));
    bool is_changed;
    SM_CHECK(sm_set_property(writer->job, writer->transaction, element, id, value, &is_changed));
    writer->tallies[TALLY_PROPERTIES_SET] += is_changed;
    return RC_OK;
}

static sm_rc remove_others(sm_writer *writer, sm_span span, const sm_value *element, const sm_value *map) {
    sm_value old, none = sm_null();
    SM_CHECK(sm_read_properties(writer->eval->reader, element, &writer->eval->scratch, &old));
    for (const sm_value *key = old.items; key < old.items + sm_value_item_count(&old); key += 2)
        if (sm_map_get(map, key).kind == VALUE_NULL)
            SM_CHECK(sm_write_property(writer, span, element, key, &none));
    return RC_OK;
}

sm_rc sm_write_properties(sm_writer *writer, sm_span span, const sm_value *element, const sm_value *source,
                          bool keeps_others) {
    sm_value map = *source;
    if (source->kind == VALUE_NULL)
        return SM_WRITE_ERROR(writer, span, NULL,
                              "type mismatch: expected a map of properties but found null");
    SM_CHECK(sm_writer_expect(writer, span, source, KINDS_KEYED));
    if (source->kind != VALUE_MAP) {
        SM_CHECK(sm_writer_require_live(writer, span, source));
        SM_CHECK(sm_read_properties(writer->eval->reader, source, &writer->eval->scratch, &map));
    }
    if (!keeps_others) SM_CHECK(remove_others(writer, span, element, &map));
    for (size_t i = 0; i < sm_value_item_count(&map); i += 2)
        SM_CHECK(sm_write_property(writer, span, element, &map.items[i], &map.items[i + 1]));
    return RC_OK;
}

typedef struct {
    sm_value *items;
    size_t count, capacity;
} edge_list;

/* Stops once the list has `most`. */
static sm_rc list_edges(sm_writer *writer, sm_vertex vertex, sm_direction direction, size_t most,
                        edge_list *list) {
    sm_rc rc = RC_OK;
    sm_neighbour_scan *scan;
    SM_CHECK(
        sm_neighbour_scan_open(writer->job, writer->run->store, vertex, SM_NONE, direction, SM_NONE, &scan));
    while (list->count < most) {
        sm_vertex neighbour;
        sm_edge edge;
        SM_TRY(sm_neighbour_scan_next(scan, &neighbour, &edge));
        if (neighbour == SM_NONE) break;
        SM_TRY(
            sm_grow(writer->job, &list->items, &list->capacity, list->count + 1, sizeof(sm_value), purpose));
        list->items[list->count++] = sm_relationship(edge, direction == DIRECTION_OUT ? vertex : neighbour);
    }
done:
    sm_neighbour_scan_close(scan);
    return rc;
}

static sm_rc list_all_edges(sm_writer *writer, sm_vertex vertex, size_t most, edge_list *list) {
    SM_CHECK(list_edges(writer, vertex, DIRECTION_OUT, most, list));
    return list_edges(writer, vertex, DIRECTION_IN, most, list);
}

static sm_rc delete_once(sm_writer *writer, const sm_value *element) {
    if (sm_store_has_deleted(writer->run->store, element)) return RC_OK;
    writer->tallies[element->kind == VALUE_NODE ? TALLY_NODES_DELETED : TALLY_EDGES_DELETED]++;
    SM_CHECK(sm_job_check(writer->job));
    return sm_delete_element(writer->job, writer->transaction, element);
}

static sm_rc detach(sm_writer *writer, sm_vertex vertex) {
    edge_list edges = {0};
    sm_rc rc = list_all_edges(writer, vertex, SIZE_MAX, &edges);
    for (size_t i = 0; rc == RC_OK && i < edges.count; i++) rc = delete_once(writer, &edges.items[i]);
    sm_free(edges.items);
    return rc;
}

sm_rc sm_write_deletion(sm_writer *writer, sm_span span, const sm_value *value, bool detaches) {
    SM_CHECK(sm_writer_expect(writer, span, value, KINDS_ELEMENT | KINDS_PATH));
    for (size_t i = 0; i < sm_value_item_count(value); i++)
        SM_CHECK(sm_write_deletion(writer, span, &value->items[i], detaches));
    if (value->kind == VALUE_NULL || value->kind == VALUE_PATH) return RC_OK;
    if (value->kind == VALUE_NODE && detaches) {
        SM_CHECK(detach(writer, value->node));
    } else if (value->kind == VALUE_NODE && !sm_store_has_deleted(writer->run->store, value)) {
        SM_CHECK(sm_grow(writer->job, &writer->deleted, &writer->deleted_capacity, writer->deleted_count + 1,
                         sizeof *writer->deleted, purpose));
        writer->deleted[writer->deleted_count++] = (sm_deleted_node){value->node, span};
    }
    return delete_once(writer, value);
}

static sm_rc check_constraints(const sm_writer *writer) {
    const sm_catalog *catalog = sm_store_catalog(writer->run->store);
    for (size_t i = 0; i < writer->constrained.count; i++) {
        SM_CHECK(sm_job_check(writer->job));
        for (uint32_t k = 0; k < catalog->index_count; k++)
            if (catalog->indexes[k].is_unique)
                SM_CHECK(sm_require_unique(writer->job, writer->run->store, writer->eval->reader,
                                           &catalog->indexes[k], writer->constrained.nodes[i]));
    }
    return RC_OK;
}

sm_rc sm_writer_finish(sm_writer *writer) {
    SM_CHECK(check_constraints(writer));
    sm_rc rc = RC_OK;
    edge_list edges = {0};
    for (size_t i = 0; i < writer->deleted_count; i++) {
        SM_TRY(list_all_edges(writer, writer->deleted[i].vertex, 1, &edges));
        if (edges.count)
            SM_TRY(SM_WRITE_ERROR(writer, writer->deleted[i].span, "Delete them too, or use DETACH DELETE.",
                                  "cannot delete a node that still has relationships"));
    }
done:
    sm_free(edges.items);
    return rc;
}
