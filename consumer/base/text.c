/* Helpers for users' text. */
#include "base/text.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

void text_append_printable(GString *out, const char *text)
{
    while (*text) {
        gunichar character = g_utf8_get_char_validated(text, -1);
        if (character < (gunichar)-2 && !g_unichar_iscntrl(character) &&
            (character | 1) != 0xffff) {
            g_string_append_unichar(out, character);
            text = g_utf8_next_char(text);
        } else if (*text == '\n' || *text == '\t') {
            g_string_append(out, *text++ == '\n' ? "\\n" : "\\t");
        } else {
            g_string_append_printf(out, "\\x%02x", (unsigned char)*text++);
        }
    }
}

char *text_printable(const char *text)
{
    GString *out = g_string_new(NULL);
    text_append_printable(out, text);
    return g_string_free(out, false);
}

void text_append_integer(GString *out, uint64_t bits, bool is_signed)
{
    bool negative = is_signed && (int64_t)bits < 0;
    uint64_t magnitude = negative ? -bits : bits;
    char digits[24], *end = digits + sizeof digits, *first = end;
    do
        *--first = (char)('0' + magnitude % 10);
    while ((magnitude /= 10) > 0);
    if (negative)
        *--first = '-';
    g_string_append_len(out, first, end - first);
}

const char *text_wide_encoding(const char *bytes, size_t count)
{
    if (count >= 4 &&
        (memcmp(bytes, "\xff\xfe\0\0", 4) == 0 || memcmp(bytes, "\0\0\xfe\xff", 4) == 0))
        return "UTF-32";
    if (count >= 2 && (memcmp(bytes, "\xff\xfe", 2) == 0 || memcmp(bytes, "\xfe\xff", 2) == 0))
        return "UTF-16";
    if (count >= 2 && (!bytes[0] || !bytes[1]))
        return bytes[0] ? "UTF-16LE" : "UTF-16BE";
    return NULL;
}

char *text_decode(const char *bytes, size_t count)
{
    const char *encoding = text_wide_encoding(bytes, count);
    if (!encoding)
        encoding = g_utf8_validate_len(bytes, count, NULL) ? "UTF-8" : "WINDOWS-1252";
    size_t length = count;
    g_autofree char *text =
        strcmp(encoding, "UTF-8") == 0
            ? g_strndup(bytes, count)
            : g_convert(bytes, (gssize)count, "UTF-8", encoding, NULL, &length, NULL);
    if (!text || strlen(text) != length)
        return NULL;
    char *kept = text;
    for (const char *at = text + (g_str_has_prefix(text, BYTE_ORDER_MARK) ? 3 : 0); *at; at++) {
        if (*at != '\r' || at[1] != '\n')
            *kept++ = (char)(*at == '\r' ? '\n' : *at);
    }
    *kept = '\0';
    return g_steal_pointer(&text);
}

#define FILE_LIMIT (256 << 20)

char *text_read(const char *path, foldt_error **error)
{
    FILE *file = fopen(path, "re");
    g_autoptr(GString) bytes = g_string_new(NULL);
    char buffer[8192];
    size_t count;
    while (file && bytes->len <= FILE_LIMIT && (count = fread(buffer, 1, sizeof buffer, file)) > 0)
        g_string_append_len(bytes, buffer, (gssize)count);
    int cause = !file || ferror(file) ? errno : bytes->len > FILE_LIMIT ? EFBIG : 0;
    g_clear_pointer(&file, fclose);
    if (cause) {
        fail(error, "cannot read %s: %s", path, g_strerror(cause));
        return NULL;
    }
    errno = 0;
    char *text = text_decode(bytes->str, bytes->len);
    if (!text && errno == ENOMEM)
        g_error("out of memory");
    if (!text)
        fail(error, "%s is not a text file", path);
    return text;
}

static size_t edit_distance(const char *a, const char *b)
{
    size_t length = strlen(b);
    g_autofree size_t *row = g_new0(size_t, length + 1);
    for (size_t j = 0; j <= length; j++)
        row[j] = j;
    for (; *a; a++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= length; j++) {
            size_t replace = diagonal + (g_ascii_tolower(*a) != g_ascii_tolower(b[j - 1]));
            diagonal = row[j];
            row[j] = MIN(replace, MIN(row[j], row[j - 1]) + 1);
        }
    }
    return row[length];
}

const char *text_nearest(const char *word, const char *const *candidates)
{
    const char *nearest = NULL;
    size_t least = strlen(word) / 2 + 2;
    for (; *candidates; candidates++) {
        size_t distance = edit_distance(word, *candidates);
        if (strlen(word) > 2 && strstr(*candidates, word))
            distance = MIN(distance, 2);
        if (distance < least) {
            least = distance;
            nearest = *candidates;
        }
    }
    return nearest;
}

GHashTable *text_table_new(void)
{
    return g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
}

bool text_number(GHashTable *numbers, const char *text, unsigned *number)
{
    *number = GPOINTER_TO_UINT(g_hash_table_lookup(numbers, text));
    if (*number)
        return false;
    *number = g_hash_table_size(numbers) + 1;
    return g_hash_table_insert(numbers, g_strdup(text), GUINT_TO_POINTER(*number));
}

bool text_matches(const char *const *globs, const char *text)
{
    for (; globs && *globs; globs++) {
        if (g_pattern_match_simple(*globs, text))
            return true;
    }
    return false;
}

uint64_t text_time_unit(const char *unit)
{
    static const struct {
        const char *name;
        uint64_t nanoseconds;
    } units[] = {{"ns", 1},         {"us", 1000},       {"µs", 1000},        {"ms", 1000000},
                 {"s", 1000000000}, {"m", 60000000000}, {"h", 3600000000000}};
    for (size_t i = 0; i < G_N_ELEMENTS(units); i++) {
        if (strcmp(unit, units[i].name) == 0)
            return units[i].nanoseconds;
    }
    return 0;
}
