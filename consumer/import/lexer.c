/* Splits a goal into words. */
#include "import/lexer.h"

#include <string.h>

#define WORD_LIMIT (1 << 20)
#define BRACKET_LIMIT 1000 /* open ones */

static bool is_letter(char c)
{
    return g_ascii_isalnum(c) || c == '_' || c & 0x80;
}

static bool is_sign(char c)
{
    return c && strchr("+-*/\\^<>=~:.?@#&$", c);
}

/* Returns what follows the escape after a backslash, and sets the character that it stands for. */
static const char *unescape(const char *at, gunichar *character)
{
    static const char letters[] = "abfnrtve", meanings[] = "\a\b\f\n\r\t\v\033";
    bool hexadecimal = *at == 'x' || *at == 'u' || *at == 'U';
    if (!hexadecimal && !g_ascii_isdigit(*at)) {
        const char *letter = *at ? strchr(letters, *at) : NULL;
        *character = letter ? (gunichar)meanings[letter - letters] : g_utf8_get_char(at);
        return *at ? g_utf8_next_char(at) : at;
    }
    int most = *at == 'u' ? 4 : 8;
    bool is_closed = *at != 'u' && *at != 'U';
    *character = 0;
    for (at += hexadecimal; most-- > 0 && g_ascii_isxdigit(*at); at++)
        *character = *character * (hexadecimal ? 16 : 8) + (gunichar)g_ascii_xdigit_value(*at);
    return at + (is_closed && *at == '\\');
}

/* Returns what follows the closing quote, or NULL. `out` may be NULL. */
static const char *unquote(const char *at, GString *out)
{
    for (char quote = *at++; *at;) {
        gunichar character = g_utf8_get_char(at);
        if (*at == quote && at[1] != quote)
            return at + 1;
        at = *at == '\\' ? unescape(at + 1, &character) : g_utf8_next_char(at + (*at == quote));
        if (out)
            g_string_append_unichar(out, character && g_unichar_validate(character) ? character
                                                                                    : 0xfffd);
    }
    return NULL;
}

/* The length of "<stream>" in a handle such as <stream>(0x55d0), or zero. */
static size_t blob_length(const char *at)
{
    size_t length = 1;
    while (*at == '<' && is_letter(at[length]))
        length++;
    return length > 1 && g_str_has_prefix(at + length, ">(") ? length + 1 : 0;
}

static struct word next_word(const char *at)
{
    struct word word = {WORD_ATOM, 1, 0, at, at + 1};
    if (*at == '\'' || *at == '"' || *at == '`') {
        word.kind = *at == '\'' ? WORD_QUOTED : WORD_STRING;
        word.end = unquote(at, NULL);
    } else if (is_letter(*at)) {
        word.kind = g_ascii_isdigit(*at)                 ? WORD_NUMBER
                    : *at == '_' || g_ascii_isupper(*at) ? WORD_VARIABLE
                                                         : WORD_ATOM;
        while (is_letter(*word.end) ||
               (word.kind == WORD_NUMBER && *word.end && g_ascii_isdigit(word.end[1]) &&
                (*word.end == '.' || (strchr("+-", *word.end) && strchr("eE", word.end[-1])))))
            word.end++;
    } else if (blob_length(at) > 0) {
        word.end = at + blob_length(at);
    } else if (is_sign(*at)) {
        while (is_sign(*word.end))
            word.end++;
    } else {
        word.kind = strchr("([{", *at) ? WORD_OPEN : strchr(")]}", *at) ? WORD_CLOSE : WORD_ATOM;
    }
    return word;
}

static struct word rest_of_bracket(const char *at)
{
    struct word rest = {WORD_REST, 1, 0, at, at};
    for (size_t depth = 0; rest.end && *rest.end;) {
        struct word word = next_word(rest.end);
        if (word.kind == WORD_CLOSE && depth-- == 0)
            break;
        depth += word.kind == WORD_OPEN;
        rest.commas += depth == 0 && *word.start == ',';
        rest.end = word.end;
    }
    return rest;
}

const char *lex(const char *text, GArray *words)
{
    g_autoptr(GArray) open = g_array_new(false, false, sizeof(unsigned));
    g_array_set_size(words, 0);
    const char *at = text;
    while (*at) {
        if (open->len == 0 && words->len > 0 && g_str_has_prefix(at, " ?") &&
            (!at[2] || at[2] == ' '))
            break;
        if (*at == ' ') {
            at++;
            continue;
        }
        struct word word = next_word(at);
        if (word.kind != WORD_CLOSE && open->len > 0 &&
            (words->len >= WORD_LIMIT || open->len > BRACKET_LIMIT))
            word = rest_of_bracket(at);
        if (!word.end || (open->len == 0 &&
                          (word.kind == WORD_CLOSE || words->len > WORD_LIMIT + 4 * BRACKET_LIMIT)))
            return NULL;
        if (word.kind == WORD_OPEN)
            g_array_append_val(open, words->len);
        g_array_append_val(words, word);
        if (word.kind == WORD_CLOSE) {
            unsigned first = g_array_index(open, unsigned, open->len - 1);
            g_array_index(words, struct word, first).span = words->len - first;
            g_array_set_size(open, open->len - 1);
        }
        at = word.end;
    }
    return open->len == 0 && words->len > 0 ? at : NULL;
}

bool word_is(const struct word *word, const char *text)
{
    size_t length = (size_t)(word->end - word->start);
    return *word->start == *text && strlen(text) == length &&
           memcmp(word->start, text, length) == 0;
}

char *word_text(const struct word *word)
{
    if (word->kind != WORD_QUOTED && word->kind != WORD_STRING)
        return g_strndup(word->start, (size_t)(word->end - word->start));
    GString *text = g_string_new(NULL);
    unquote(word->start, text);
    return g_string_free(text, false);
}
