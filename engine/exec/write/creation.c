#include "engine/exec/write/creation.h"

static sm_rc compile_path(const sm_compiler *compiler, const sm_ast_path *path, uint32_t *next_slot,
                          sm_creation *out) {
    *out = (sm_creation){.ast = path, .count = sm_path_element_count(path)};
    SM_CHECK(SM_NEW(compiler->arena, out->elements, out->count));
    for (uint32_t i = 0; i < out->count; i++) {
        sm_created_element *element = &out->elements[i];
        const sm_ast_element *ast = element->ast = sm_path_element(path, i);
        /* The nodes of a clause get their slots in the order of the text. */
        element->is_new = i % 2 || (!ast->is_bound && ast->slot >= *next_slot);
        if (element->is_new && i % 2 == 0) *next_slot = ast->slot + 1;
        SM_CHECK(sm_written_compile(compiler, ast->properties, &element->properties));
        SM_CHECK(sm_find_names(compiler, i % 2 ? NAME_TYPE : NAME_LABEL, ast->names, ast->name_count,
                               &element->names));
    }
    return RC_OK;
}

sm_rc sm_creations_compile(const sm_compiler *compiler, const sm_ast_pattern *pattern, sm_creation **out) {
    uint32_t next_slot = 0;
    SM_CHECK(SM_NEW(compiler->arena, *out, pattern->path_count));
    for (uint32_t i = 0; i < pattern->path_count; i++)
        SM_CHECK(compile_path(compiler, &pattern->paths[i], &next_slot, &(*out)[i]));
    return RC_OK;
}

sm_rc sm_creation_check_end(const sm_writer *writer, const sm_created_element *element) {
    const sm_value *node = &writer->eval->row[element->ast->slot];
    if (node->kind == VALUE_NULL)
        return SM_WRITE_ERROR(writer, element->ast->span, "Leave out such rows with WITH ... WHERE.",
                              "cannot create a relationship whose end is null");
    SM_CHECK(sm_writer_expect(writer, element->ast->span, node, KINDS_NODE));
    return sm_writer_require_live(writer, element->ast->span, node);
}

static sm_rc create_element(sm_writer *writer, const sm_creation *creation, uint32_t at,
                            const sm_value *maps) {
    const sm_created_element *element = &creation->elements[at];
    if (!element->is_new) return sm_creation_check_end(writer, element);
    sm_value *row = writer->eval->row, *made = &row[element->ast->slot], map = maps ? maps[at] : sm_null();
    if (!maps) SM_CHECK(sm_written_evaluate(writer, &element->properties, &map));
    if (at % 2) {
        int step = creation->ast->relationships[at / 2].arrow == ARROW_LEFT ? -1 : 1;
        SM_CHECK(sm_write_edge(writer, element->names[0], row[element[-step].ast->slot].node,
                               row[element[step].ast->slot].node, made));
    } else {
        SM_CHECK(sm_write_node(writer, element->names, element->ast->name_count, made));
    }
    return element->properties.ast
               ? sm_write_properties(writer, element->properties.ast->span, made, &map, true)
               : RC_OK;
}

sm_rc sm_creation_run(sm_writer *writer, const sm_creation *creation, const sm_value *maps) {
    for (uint32_t i = 0; i < creation->count; i += 2) SM_CHECK(create_element(writer, creation, i, maps));
    for (uint32_t i = 1; i < creation->count; i += 2) SM_CHECK(create_element(writer, creation, i, maps));
    return sm_creation_bind_path(writer, creation);
}

sm_rc sm_creation_bind_path(sm_writer *writer, const sm_creation *creation) {
    if (creation->ast->slot == SM_NONE) return RC_OK;
    sm_value *items, *row = writer->eval->row;
    SM_CHECK(SM_NEW(&writer->eval->scratch, items, creation->count));
    for (uint32_t i = 0; i < creation->count; i++) items[i] = row[creation->elements[i].ast->slot];
    row[creation->ast->slot] = (sm_value){VALUE_PATH, .length = creation->count, .items = items};
    return RC_OK;
}
