/* Reads a script's words and literals. */
#include "script/tokens.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/text.h"

#define SPACES " \t\r\n"

void input_fail(struct input *input, const char *at, const char *format, ...)
{
    if (!input->error) {
        g_autofree char *message = FORMAT_ARGUMENTS(format);
        g_autofree char *origin = script_origin(input->script, (size_t)(at - input->script->text));
        fail_at(&input->error, origin, message);
    }
    input->at += strlen(input->at);
}

/* A slash and a star start no comment, since a condition may start so. */
const char *input_peek(struct input *input)
{
    for (;;) {
        input->at += strspn(input->at, SPACES);
        if (*input->at != '#' && !g_str_has_prefix(input->at, "//"))
            return input->at;
        input->at += strcspn(input->at, "\n");
    }
}

static void move_to(struct input *input, const char *end)
{
    input->last_end = input->at = end;
}

bool input_takes(struct input *input, const char *token)
{
    if (!g_str_has_prefix(input_peek(input), token))
        return false;
    move_to(input, input->at + strlen(token));
    return true;
}

void input_expect(struct input *input, const char *token, const char *wish)
{
    if (!input_takes(input, token))
        input_fail(input, input->at, "expected %s", wish);
}

static bool is_of_name(char byte)
{
    return g_ascii_isalnum(byte) || byte == '_' || byte == '$' || (unsigned char)byte >= 0x80;
}

static char *take_up_to(struct input *input, const char *end)
{
    const char *start = input->at;
    if (end == start)
        return NULL;
    move_to(input, end);
    return g_strndup(start, (size_t)(end - start));
}

char *input_name(struct input *input, bool has_scopes)
{
    const char *end = input_peek(input);
    for (bool starts = true;; starts = false) {
        const char *word = has_scopes && g_str_has_prefix(end, "::") ? end + 2 : end;
        if ((word == end && !starts) || !is_of_name(*word) || g_ascii_isdigit(*word))
            return take_up_to(input, end);
        for (end = word; is_of_name(*end);)
            end++;
    }
}

/* Reads one character of a literal, which may be an escape of C's. Returns -1 after an error. */
static int take_character(struct input *input)
{
    static const char letters[] = "abfnrtv\\'\"?", meanings[] = "\a\b\f\n\r\t\v\\'\"?";
    const char *start = input->at, *letter = NULL;
    if (*start != '\\')
        return (unsigned char)*input->at++;
    if (start[1] && (letter = strchr(letters, start[1]))) {
        input->at += 2;
        return meanings[letter - letters];
    }
    int base = start[1] == 'x' ? 16 : 8, code = 0, count = 0;
    for (input->at += base == 16 ? 2 : 1;
         count < (base == 16 ? 2 : 3) && g_ascii_isxdigit(*input->at) &&
         g_ascii_xdigit_value(*input->at) < base;
         count++)
        code = base * code + g_ascii_xdigit_value(*input->at++);
    if (count == 0 || code > UCHAR_MAX)
        input_fail(input, start, "this is no escape of C's; write \\\\ for a backslash");
    return input->error ? -1 : code;
}

char *input_string(struct input *input)
{
    const char *start = input_peek(input);
    if (!input_takes(input, "\""))
        return NULL;
    GString *text = g_string_new(NULL);
    while (*input->at && *input->at != '"' && *input->at != '\n') {
        const char *at = input->at;
        int character = take_character(input);
        if (character == 0)
            input_fail(input, at, "a string cannot hold a zero");
        g_string_append_c(text, (char)character);
    }
    if (*input->at == '"')
        move_to(input, input->at + 1);
    else
        input_fail(input, start, "this string does not end");
    return g_string_free(text, false);
}

/* A slash starts the condition, unless an arity follows it. */
char *input_glob(struct input *input)
{
    if (*input->at == '"')
        return input_string(input);
    const char *end = input->at + strcspn(input->at, SPACES ",{/");
    size_t arity = *end == '/' ? strspn(end + 1, "0123456789") : 0;
    arity += arity == 0 && g_str_has_prefix(end, "/*");
    if (arity > 0 && strchr(SPACES ",{/", end[1 + arity]))
        end += 1 + arity;
    return take_up_to(input, end);
}

/* Zero if it is no unit of time, and one for a suffix of C's. */
static uint64_t factor_of(const char *suffix)
{
    return strspn(suffix, "uUlL") == strlen(suffix) ? 1 : text_time_unit(suffix);
}

static char *take_character_literal(struct input *input)
{
    const char *start = input->at++;
    int character = *input->at ? take_character(input) : -1;
    if (character < 0 || *input->at != '\'')
        input_fail(input, start, "single quotes take one character; a string has double ones");
    else
        move_to(input, input->at + 1);
    return g_strdup_printf(character > SCHAR_MAX ? "foldt_apply(foldt_number(%d), FOLDT_MINUS, "
                                                   "foldt_number(256))"
                                                 : "foldt_number(%d)",
                           character);
}

char *input_number(struct input *input)
{
    const char *start = input_peek(input);
    if (*start == '\'')
        return take_character_literal(input);
    if (!g_ascii_isdigit(start[*start == '.']))
        return NULL;
    char *whole_end = NULL, *end = NULL;
    double real = g_ascii_strtod(start, &end);
    bool is_real = strcspn(start, ".eEpP") < (size_t)(end - start) && (start[1] | 0x20) != 'x';
    errno = 0;
    uint64_t whole = g_ascii_strtoull(start, &whole_end, 0);
    bool is_too_large = is_real ? false : errno == ERANGE;
    const char *suffix = is_real ? end : whole_end, *last = suffix;
    while (is_of_name(*last))
        last++;
    g_autofree char *unit = g_strndup(suffix, (size_t)(last - suffix));
    uint64_t factor = is_real && strcmp(unit, "f") == 0 ? 1 : factor_of(unit);
    real = *unit == 'f' ? (float)real : real * (double)factor;
    is_too_large |= is_real ? !isfinite(real) : __builtin_mul_overflow(whole, factor, &whole);
    move_to(input, last);
    if (!factor)
        input_fail(input, suffix, "a number can end in ns, us, ms, s, m or h");
    else if (is_too_large)
        input_fail(input, start, "this number is too large");
    char digits[G_ASCII_DTOSTR_BUF_SIZE];
    g_ascii_dtostr(digits, sizeof digits, real);
    return is_real ? g_strdup_printf("foldt_real(%s%s)", digits, strpbrk(digits, ".e") ? "" : ".0")
                   : g_strdup_printf("foldt_number(%" PRIu64 "%s)", whole,
                                     whole > INT64_MAX ? "U" : "");
}
