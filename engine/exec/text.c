#include "engine/exec/text.h"

#include <stdarg.h>
#include <stdio.h>

#include "storage/runtime/memory.h"

static bool make_room(sm_text *text, size_t bytes) {
    if (text->rc == RC_OK)
        text->rc = sm_grow(text->job, &text->data, &text->capacity, text->length + bytes + 1, 1,
                           "the text of a plan");
    return text->rc == RC_OK;
}

void sm_text_add(sm_text *text, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    int bytes = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    if (bytes < 0 || !make_room(text, (size_t)bytes)) return;
    va_start(arguments, format);
    text->length += (size_t)vsnprintf(text->data + text->length, (size_t)bytes + 1, format, arguments);
    va_end(arguments);
}

void sm_text_add_inline(sm_text *text, const char *bytes, size_t length) {
    if (!make_room(text, length)) return;
    bool in_break = false;
    for (size_t at = 0; at < length; at++) {
        char c = bytes[at];
        if ((unsigned char)c < ' ' || (in_break && c == ' ')) {
            if (!in_break) text->data[text->length++] = ' ';
            in_break = true;
        } else {
            text->data[text->length++] = c;
            in_break = false;
        }
    }
}
