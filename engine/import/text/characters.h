/* Tells UTF-8 from Windows-1252, and both from the code pages that only --encoding can name. */
#ifndef SM_IMPORT_CHARACTERS_H
#define SM_IMPORT_CHARACTERS_H

#include "engine/import/text/literal.h"

#define ENCODING_HINT                                                                                        \
    "Name its encoding with --encoding, such as shift_jis, gbk, windows-1250 or windows-1252."

/* CHARACTERS_UNKNOWN: damaged UTF-8, or another code page. */
typedef enum { CHARACTERS_ASCII, CHARACTERS_UTF8, CHARACTERS_WINDOWS_1252, CHARACTERS_UNKNOWN } sm_characters;
bool sm_is_ascii(sm_span span);
sm_characters sm_characters_of(sm_span span);
int32_t sm_windows_1252_code(uint8_t byte);

/* A value as messages give it: shortened, and with no control characters. */
typedef struct {
    char text[136];
} sm_shown;
sm_shown sm_show(sm_span span);

#endif
