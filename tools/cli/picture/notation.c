#include "tools/cli/picture/notation.h"

#include <utf8proc.h>

#include "tools/cli/arguments.h"
#include "tools/cli/format/values.h"

#define CAPTION_BYTES 80
#define REPLACEMENT "\xef\xbf\xbd"

void write_property(writer *out, const sm_value *value) {
    size_t length = 0;
    const char *text = sm_as_string(value, &length);
    if (text)
        write_bytes(out, text, length);
    else
        write_cypher(out, NULL, value); /* no property holds an element, so nothing is read or can fail */
}

/* Lower is better. */
static size_t rank_as_caption(const sm_value *key, const sm_value *value) {
    static const char *const favourites[] = {"name", "title", "code", "id"};
    size_t length = 0;
    const char *name = sm_as_string(key, &length);
    for (size_t i = 0; i < COUNT_OF(favourites); i++)
        if (strlen(favourites[i]) == length && strncasecmp(name, favourites[i], length) == 0) return i;
    return COUNT_OF(favourites) + (sm_type_of(value) != SM_STRING);
}

void make_caption(const drawn_node *node, excerpt *out) {
    const sm_value *best = NULL;
    for (size_t i = 0, best_rank = SIZE_MAX; i < property_count(node->properties); i++) {
        size_t rank = rank_as_caption(sm_item_key(node->properties, i), sm_item(node->properties, i));
        if (rank >= best_rank) continue;
        best_rank = rank;
        best = sm_item(node->properties, i);
    }
    excerpt_init(out);
    if (best) {
        write_property(&out->text, best);
    } else {
        write_char(&out->text, '#');
        write_integer(&out->text, node->id);
    }
    excerpt_finish(out, CAPTION_BYTES);
}

void write_markup(writer *out, const char *const escapes[128], const char *text, size_t length) {
    for (const char *end = text + length; text < end;) {
        int32_t c = (unsigned char)*text;
        utf8proc_ssize_t size = c < 0x80 ? 1 : utf8proc_iterate((const uint8_t *)text, end - text, &c);
        if (size == 1 && escapes[c])
            write_text(out, escapes[c]);
        else if (size < 0 || c < ' ' || c == 0xfffe || c == 0xffff)
            write_text(out, REPLACEMENT);
        else
            write_bytes(out, text, (size_t)size);
        text += size > 0 ? size : 1;
    }
}
