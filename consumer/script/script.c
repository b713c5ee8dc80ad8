/* The parts of a script, and how to point at them. */
#include "script/script.h"

#include <string.h>

#include "base/text.h"

#define SHOWN_BYTES 60 /* on each side of a column */

static void place_free(void *data)
{
    g_free(((struct place *)data)->glob);
    g_free(data);
}

static void mention_free(void *data)
{
    g_free(((struct mention *)data)->expression);
    g_free(data);
}

static void statement_free(void *data)
{
    struct statement *statement = data;
    g_ptr_array_unref(statement->operands);
    g_ptr_array_unref(statement->titles);
    g_free(statement->value);
    g_free(statement);
}

static void clause_free(void *data)
{
    struct clause *clause = data;
    g_free(clause->text);
    g_ptr_array_unref(clause->places);
    g_ptr_array_unref(clause->mentions);
    g_ptr_array_unref(clause->statements);
    g_free(clause->condition);
    g_free(clause);
}

static void aggregate_free(void *data)
{
    struct aggregate *aggregate = data;
    g_free(aggregate->name);
    g_clear_pointer(&aggregate->keys, g_ptr_array_unref);
    g_free(aggregate);
}

void script_init(script *parsed, const char *title, const char *text)
{
    *parsed = (script){title,
                       text,
                       g_ptr_array_new_with_free_func(clause_free),
                       g_ptr_array_new_with_free_func(aggregate_free),
                       g_ptr_array_new_with_free_func(g_free),
                       false};
}

void script_clear(script *parsed)
{
    g_clear_pointer(&parsed->clauses, g_ptr_array_unref);
    g_clear_pointer(&parsed->aggregates, g_ptr_array_unref);
    g_clear_pointer(&parsed->printed, g_ptr_array_unref);
}

struct clause *script_add_clause(script *parsed)
{
    struct clause *clause = g_new0(struct clause, 1);
    clause->places = g_ptr_array_new_with_free_func(place_free);
    clause->mentions = g_ptr_array_new_with_free_func(mention_free);
    clause->statements = g_ptr_array_new_with_free_func(statement_free);
    g_ptr_array_add(parsed->clauses, clause);
    return clause;
}

struct aggregate *script_add_aggregate(script *parsed)
{
    struct aggregate *aggregate = g_new0(struct aggregate, 1);
    g_ptr_array_add(parsed->aggregates, aggregate);
    return aggregate;
}

struct statement *clause_add_statement(struct clause *clause)
{
    struct statement *statement = g_new0(struct statement, 1);
    statement->operands = g_ptr_array_new_with_free_func(g_free);
    statement->titles = g_ptr_array_new_with_free_func(g_free);
    g_ptr_array_add(clause->statements, statement);
    return statement;
}

static bool starts_character(char byte)
{
    return (byte & 0xc0) != 0x80;
}

static char *shown(const char *from, const char *to)
{
    g_autofree char *part = g_strndup(from, (size_t)(to - from));
    return text_printable(g_strdelimit(part, "\t\r", ' '));
}

char *script_origin(const script *parsed, size_t offset)
{
    const char *at = parsed->text + offset, *line = parsed->text;
    unsigned number = 1, column = 1;
    for (const char *byte = parsed->text; byte < at; byte++) {
        number += *byte == '\n';
        column = *byte == '\n' ? 1 : column + starts_character(*byte);
        line = *byte == '\n' ? byte + 1 : line;
    }
    const char *from = at - MIN(at - line, SHOWN_BYTES), *end = at + strcspn(at, "\n");
    const char *to = at + MIN(end - at, SHOWN_BYTES);
    while (from < at && !starts_character(*from))
        from++;
    while (to < end && !starts_character(*to))
        to++;
    g_autofree char *before = shown(from, at), *after = shown(at, to),
                    *title = text_printable(parsed->title);
    const char *opening = from > line ? "..." : "";
    return g_strdup_printf("%s:%u:%u: \n  %s%s%s%s\n  %*s^", title, number, column, opening, before,
                           after, to < end ? "..." : "",
                           (int)(strlen(opening) + (size_t)g_utf8_strlen(before, -1)), "");
}

/* Two question marks could start a trigraph. */
char *c_literal(const char *text)
{
    GString *literal = g_string_new("\"");
    for (; *text; text++) {
        if (*text == '"' || *text == '\\')
            g_string_append_printf(literal, "\\%c", *text);
        else if (g_ascii_isprint(*text) && !g_str_has_prefix(text, "??"))
            g_string_append_c(literal, *text);
        else
            g_string_append_printf(literal, "\\%03o", (unsigned char)*text);
    }
    return g_string_free(g_string_append_c(literal, '"'), false);
}
