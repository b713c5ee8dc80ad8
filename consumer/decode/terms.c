/* Terms and variables as text. */
#include "decode/terms.h"

#include <inttypes.h>
#include <string.h>

#include "base/text.h"
#include "decode/batch.h"

const foldt_term enumerator_parts[1];

static void append_quoted(GString *out, const char *text, char quote)
{
    g_string_append_c(out, quote);
    for (; *text; text++) {
        if (*text == quote || *text == '\\')
            g_string_append_c(out, '\\');
        g_string_append_c(out, *text);
    }
    g_string_append_c(out, quote);
}

static void append_atom(GString *out, const char *name)
{
    bool plain = *name && !g_ascii_isdigit(*name);
    for (const char *at = name; *at; at++)
        plain &= g_ascii_isalnum(*at) || *at == '_';
    if (plain)
        g_string_append(out, name);
    else
        append_quoted(out, name, '\'');
}

/* With the fewest digits that give the same number back. */
static void append_real(GString *out, double number)
{
    char digits[G_ASCII_DTOSTR_BUF_SIZE];
    g_ascii_formatd(digits, sizeof digits, "%.15g", number);
    if (g_ascii_strtod(digits, NULL) != number)
        g_ascii_formatd(digits, sizeof digits, "%.16g", number);
    if (g_ascii_strtod(digits, NULL) != number)
        g_ascii_dtostr(digits, sizeof digits, number);
    g_string_append(out, digits);
    g_string_append(out, strpbrk(digits, ".en") ? "" : ".0");
}

static void append_parts(GString *out, const foldt_term *term, const char brackets[2])
{
    g_string_append_c(out, brackets[0]);
    for (size_t i = 0; i < term->count; i++) {
        g_string_append(out, i ? ", " : "");
        term_append(out, &term->parts[i]);
    }
    g_string_append_c(out, brackets[1]);
}

void term_append(GString *out, const foldt_term *term)
{
    switch (term->kind) {
    case FOLDT_TERM_INT:
    case FOLDT_TERM_UINT:
        text_append_integer(out, term->natural, term->kind == FOLDT_TERM_INT);
        break;
    case FOLDT_TERM_REAL:
        append_real(out, term->real);
        break;
    case FOLDT_TERM_POINTER:
        g_string_append_printf(out, "0x%" PRIx64, term->natural);
        break;
    case FOLDT_TERM_STRING:
        append_quoted(out, term->text, '"');
        break;
    case FOLDT_TERM_ATOM:
        append_atom(out, term->text);
        break;
    case FOLDT_TERM_COMPOUND:
        if (term->natural != TERM_IS_STRUCTURE)
            append_atom(out, term->text);
        append_parts(out, term, term->natural == TERM_IS_STRUCTURE ? "{}" : "()");
        break;
    case FOLDT_TERM_LIST:
        append_parts(out, term, "[]");
        break;
    default:
        g_string_append_c(out, '_');
    }
}

static const char *keep(const foldt_event *event, const GString *text)
{
    return scratch_copy(&batch_of(event)->scratch, text->str, text->len + 1);
}

const char *foldt_term_text(const foldt_event *event, const foldt_term *term)
{
    g_autoptr(GString) text = g_string_new(NULL);
    term_append(text, term);
    return keep(event, text);
}

const char *foldt_variables_text(const foldt_event *event, foldt_variables variables,
                                 enum foldt_show show)
{
    if (variables.count == 0)
        return "";
    g_autoptr(GString) text = g_string_new(NULL);
    for (size_t i = 0; i < variables.count; i++) {
        const foldt_variable *variable = &variables.at[i];
        g_string_append(text, i ? ", " : "");
        if (show == FOLDT_SHOW_BINDINGS)
            g_string_append(g_string_append(text, variable->name), " = ");
        if (variable->value.kind == FOLDT_TERM_UNBOUND)
            g_string_append_c(text, '-');
        else if (show == FOLDT_SHOW_TYPES)
            g_string_append(text, variable->type);
        else
            term_append(text, &variable->value);
    }
    return keep(event, text);
}
