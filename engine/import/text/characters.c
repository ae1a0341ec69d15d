#include "engine/import/text/characters.h"

#include <stdio.h>
#include <utf8proc.h>

bool sm_is_ascii(sm_span span) {
    uint8_t all = 0;
    for (size_t i = 0; i < span.length; i++) all |= (uint8_t)span.text[i];
    return all < 0x80;
}

static utf8proc_ssize_t next_character(sm_span span, size_t at, utf8proc_int32_t *code) {
    return utf8proc_iterate((const uint8_t *)span.text + at, (utf8proc_ssize_t)(span.length - at), code);
}

/* Windows-1252 is Latin-1 but for these. */
int32_t sm_windows_1252_code(uint8_t byte) {
    static const uint16_t from_128[] = {0x20ac, 0x0081, 0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021,
                                        0x02c6, 0x2030, 0x0160, 0x2039, 0x0152, 0x008d, 0x017d, 0x008f,
                                        0x0090, 0x2018, 0x2019, 0x201c, 0x201d, 0x2022, 0x2013, 0x2014,
                                        0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0x009d, 0x017e, 0x0178};
    return byte >= 128 && byte < 128 + SM_COUNT_OF(from_128) ? from_128[byte - 128] : byte;
}

static utf8proc_category_t category_of(uint8_t byte) {
    return utf8proc_category(sm_windows_1252_code(byte));
}

static bool is_letter(uint8_t byte) {
    return category_of(byte) == UTF8PROC_CATEGORY_LU || category_of(byte) == UTF8PROC_CATEGORY_LL;
}

static bool is_among(uint8_t byte, const char *bytes) {
    return byte && strchr(bytes, byte);
}

/* Whether Western text would have a byte above ASCII between these two. */
static bool fits_between(uint8_t before, uint8_t byte, uint8_t after) {
    static const char joiners[] = "\x85\x91\x92\x95\x96\x97\x99\xa0\xad\xae\xb0\xb2\xb4\xb7\xba\xd7";
    static const char openers[] = "\xa1\xab\xad\xb4\xbf";
    static const char rarities[] =
        "\x82\x83\x86\x87\x88\x89\x98\xa3\xa4\xa5\xa6\xa8\xac\xaf\xb3\xb6\xb8\xb9\xbc\xbd\xbe";
    if (category_of(byte) == UTF8PROC_CATEGORY_CC) return false;
    if (is_among(byte, rarities) && is_letter(after)) return false;
    if (!is_letter(byte) && byte > 0xa0 && after > 0xa0 && after != byte && !is_among(byte, openers) &&
        after != 0xbb)
        return false;
    if (!is_letter(byte)) return !is_letter(before) || !is_letter(after) || is_among(byte, joiners);
    return before < 0x80 || category_of(before) != UTF8PROC_CATEGORY_LL ||
           category_of(byte) == UTF8PROC_CATEGORY_LL;
}

/* Shift-JIS pairs a byte that is mostly punctuation in Windows-1252 with any from @ up. Whether the word at
 * `at` is such pairs only, and is not the start of a quotation. */
static bool reads_as_shift_jis(const uint8_t *at, const uint8_t *end) {
    const uint8_t *start = at;
    if ((*at == 0x91 || *at == 0x93) && end - at > 1 && at[1] < 0x80)
        for (const uint8_t *close = at + 1; close < end; close++)
            if (*close == *at + 1 && (close + 1 == end || close[1] < '@' || close[1] == '|')) return false;
    while (end - at > 1 && *at > 0x80 && *at < 0xa0 && at[1] >= '@' && at[1] != '|' && at[1] != *at) at += 2;
    return at > start && (at == end || *at < '@' || *at == '|');
}

/* Western words do not have four accented letters in a row, nor signs among their letters. */
static bool could_be_windows_1252(sm_span span) {
    enum { FIRST_HIGH = 0xb0, CLOSING_GUILLEMET = 0xbb, MOST_IN_A_ROW = 3 };
    const uint8_t *start = (const uint8_t *)span.text, *end = start + span.length;
    unsigned in_a_row = 0;
    for (const uint8_t *at = start; at < end; at++) {
        uint8_t before = at > start ? at[-1] : ' ', after = at + 1 < end ? at[1] : ' ';
        in_a_row = *at < FIRST_HIGH || *at == CLOSING_GUILLEMET ? 0 : in_a_row + (*at != before);
        if (*at < 0x80) continue;
        if (in_a_row > MOST_IN_A_ROW || !fits_between(before, *at, after)) return false;
        if (before < 0x80 && !is_letter(before) && reads_as_shift_jis(at, end)) return false;
    }
    return true;
}

sm_characters sm_characters_of(sm_span span) {
    size_t valid = 0, invalid = 0;
    for (size_t at = 0; at < span.length; at++) {
        if ((uint8_t)span.text[at] < 0x80) continue;
        utf8proc_int32_t code = 0;
        utf8proc_ssize_t bytes = next_character(span, at, &code);
        ++*(bytes < 0 ? &invalid : &valid);
        if (bytes > 0) at += (size_t)bytes - 1;
    }
    if (invalid == 0) return valid ? CHARACTERS_UTF8 : CHARACTERS_ASCII;
    return valid < invalid && could_be_windows_1252(span) ? CHARACTERS_WINDOWS_1252 : CHARACTERS_UNKNOWN;
}

sm_shown sm_show(sm_span span) {
    enum { MOST_BYTES = 120 };
    sm_shown shown;
    char *out = shown.text;
    size_t at = 0;
    while (at < span.length && out - shown.text < MOST_BYTES) {
        utf8proc_int32_t code = 0;
        utf8proc_ssize_t bytes = next_character(span, at, &code);
        if (bytes < 0 || utf8proc_category(code) == UTF8PROC_CATEGORY_CC) {
            out += snprintf(out, sizeof "\\xff", "\\x%02x", (uint8_t)span.text[at++]);
        } else {
            out = mempcpy(out, span.text + at, (size_t)bytes);
            at += (size_t)bytes;
        }
    }
    stpcpy(out, at < span.length ? "..." : "");
    return shown;
}
