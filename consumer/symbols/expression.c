/* Parses the expressions that name a value. */
#include "symbols/expression.h"

#include <stdlib.h>
#include <string.h>

#define INDEX_LIMIT (INT64_C(1) << 32)

static bool takes(const char **at, const char *token)
{
    *at += strspn(*at, " ");
    bool comes = g_str_has_prefix(*at, token);
    *at += comes ? strlen(token) : 0;
    return comes;
}

/* NULL if no name comes. */
static char *take_name(const char **at)
{
    const char *start = *at += strspn(*at, " ");
    while (g_ascii_isalpha(**at) || (unsigned char)**at >= 0x80 || (**at && strchr("_$", **at)) ||
           (*at > start && g_ascii_isdigit(**at)) || g_str_has_prefix(*at, "::"))
        *at += **at == ':' ? 2 : 1;
    return *at > start ? g_strndup(start, (size_t)(*at - start)) : NULL;
}

static bool take_index(const char **at, int64_t *index)
{
    const char *start = *at;
    *index = g_ascii_strtoll(start, (char **)at, 0);
    return *at > start && *index > -INDEX_LIMIT && *index < INDEX_LIMIT && takes(at, "]");
}

static bool take_expression(const char **at, expression *parsed, int nesting)
{
    if (nesting > ACCESS_LIMIT)
        return false;
    if (takes(at, "*"))
        return take_expression(at, parsed, nesting + 1) &&
               g_array_append_vals(parsed->accesses, &(struct access){NULL, 0}, 1);
    if (takes(at, "(") ? !take_expression(at, parsed, nesting + 1) || !takes(at, ")")
                       : !(parsed->name = take_name(at)))
        return false;
    for (;;) {
        struct access access = {NULL, 0};
        bool is_member = takes(at, ".") || takes(at, "->");
        if (!is_member && !takes(at, "["))
            return true;
        if (is_member ? !(access.member = take_name(at)) : !take_index(at, &access.index))
            return false;
        g_array_append_val(parsed->accesses, access);
    }
}

static void access_clear(void *access)
{
    g_free(((struct access *)access)->member);
}

bool expression_parse(expression *parsed, const char *text, foldt_error **error)
{
    *parsed = (expression){NULL, g_array_new(false, false, sizeof(struct access))};
    g_array_set_clear_func(parsed->accesses, access_clear);
    const char *at = text;
    if (!take_expression(&at, parsed, 0) || at[strspn(at, " ")])
        return fail(error, "\"%s\" names no value; write a name with ->, ., * and constant indices",
                    text);
    return parsed->accesses->len <= ACCESS_LIMIT ||
           fail(error, "\"%s\" has more than %d members and indices", text, ACCESS_LIMIT);
}

void expression_clear(expression *parsed)
{
    g_clear_pointer(&parsed->name, g_free);
    g_clear_pointer(&parsed->accesses, g_array_unref);
}

int expression_argument(const expression *parsed)
{
    guint64 number = 0;
    return g_str_has_prefix(parsed->name, "arg") &&
                   g_ascii_string_to_unsigned(parsed->name + 3, 10, 0, INT_MAX, &number, NULL)
               ? (int)number
               : -1;
}

bool expression_is_of_result(const expression *parsed)
{
    return strcmp(parsed->name, "retval") == 0 || strcmp(parsed->name, "return") == 0;
}
