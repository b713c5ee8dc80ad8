/* Turns tokens into variables. */
#include "decode/values.h"

#include <ringbuf/record.h>

#define NESTING_LIMIT 10000

struct parser {
    struct scratch *scratch;
    const uint64_t *next, *end; /* of this slot's tokens */
    GArray *parts;              /* of the terms that are open */
    const char *problem;
};

static bool give_up(struct parser *parser, const char *problem)
{
    parser->problem = problem;
    return false;
}

static bool comes(const struct parser *parser, enum token token)
{
    return parser->next < parser->end && token_type(*parser->next) == token;
}

/* The text that ends in the token just taken, and began at `first`. */
static const char *join_bytes(struct parser *parser, const uint64_t *first)
{
    size_t count = (size_t)(parser->next - first) * TOKEN_BYTES;
    char *text = scratch_alloc(parser->scratch, count + 1);
    for (size_t i = 0; i < count; i++)
        text[i] = (char)(token_data(first[i / TOKEN_BYTES]) >> 8 * (i % TOKEN_BYTES));
    text[count] = '\0';
    return text;
}

static bool parse_term(struct parser *parser, foldt_term *term, int nesting);

static bool parse_parts(struct parser *parser, foldt_term *term, int nesting)
{
    if (nesting == NESTING_LIMIT)
        return give_up(parser, "is nested more than " G_STRINGIFY(NESTING_LIMIT) " deep");
    if (!parser->parts)
        parser->parts = g_array_sized_new(false, false, sizeof *term, 32);
    unsigned first = parser->parts->len;
    while (!comes(parser, TOKEN_END)) {
        foldt_term part;
        if (!parse_term(parser, &part, nesting + 1))
            return false;
        g_array_append_val(parser->parts, part);
    }
    parser->next++;
    term->count = parser->parts->len - first;
    if (term->count > 0)
        term->parts =
            scratch_copy(parser->scratch, &g_array_index(parser->parts, foldt_term, first),
                         term->count * sizeof *term);
    g_array_set_size(parser->parts, first);
    return true;
}

static bool parse_term(struct parser *parser, foldt_term *term, int nesting)
{
    static const enum foldt_term_kind kinds[] = {
        [TOKEN_NATURAL] = FOLDT_TERM_INT,       [TOKEN_NEGATIVE] = FOLDT_TERM_INT,
        [TOKEN_REAL] = FOLDT_TERM_REAL,         [TOKEN_POINTER] = FOLDT_TERM_POINTER,
        [TOKEN_STRING] = FOLDT_TERM_STRING,     [TOKEN_ATOM] = FOLDT_TERM_ATOM,
        [TOKEN_COMPOUND] = FOLDT_TERM_COMPOUND, [TOKEN_LIST] = FOLDT_TERM_LIST,
        [TOKEN_UNBOUND] = FOLDT_TERM_UNBOUND};
    uint64_t bits = comes(parser, TOKEN_HIGH_BITS) ? token_data(*parser->next++) << TOKEN_BITS : 0;
    const uint64_t *first = parser->next;
    while (comes(parser, TOKEN_BYTES_SO_FAR))
        parser->next++;
    if (parser->next == parser->end)
        return give_up(parser, "lacks a foldt_write_end()");
    enum token token = token_type(*parser->next);
    bits |= token_data(*parser->next++);
    if (token >= G_N_ELEMENTS(kinds))
        return give_up(parser, "is not one well-formed term");

    *term = (foldt_term){.kind = kinds[token], .text = ""};
    if (token == TOKEN_STRING || token == TOKEN_ATOM || token == TOKEN_COMPOUND)
        term->text = join_bytes(parser, first);
    else
        term->natural = token == TOKEN_NEGATIVE ? ~bits : bits;
    if (token == TOKEN_NATURAL && bits > INT64_MAX)
        term->kind = FOLDT_TERM_UINT;
    return (token != TOKEN_COMPOUND && token != TOKEN_LIST) || parse_parts(parser, term, nesting);
}

/* Reads the tokens from parser->next up to the next slot. */
static bool parse_value(struct parser *parser, const uint64_t *end, foldt_term *value)
{
    for (parser->end = parser->next; parser->end < end && token_type(*parser->end) != TOKEN_SLOT;)
        parser->end++;
    if (parser->next == parser->end)
        return true;
    if (token_type(parser->end[-1]) == TOKEN_TOO_LARGE)
        return give_up(
            parser, "is too large: one event's values may have a million parts, or 6 MB of text");
    foldt_term term;
    if (!parse_term(parser, &term, 0))
        return false;
    if (parser->next != parser->end)
        return give_up(parser, "is not one well-formed term");
    *value = term;
    return true;
}

static foldt_variables lay_out(struct scratch *scratch, const GArray *slots,
                               const foldt_term *terms, bool local)
{
    foldt_variable *variables = scratch_alloc(scratch, slots->len * sizeof *variables);
    size_t count = 0;
    for (unsigned i = 0; i < slots->len; i++) {
        const struct slot_info *slot = &g_array_index(slots, struct slot_info, i);
        if ((slot->want == FOLDT_WANT_LOCAL_VARS) == local)
            variables[count++] = (foldt_variable){slot->name, slot->type, terms[i]};
    }
    return (foldt_variables){count, variables};
}

foldt_term values_read_one(struct scratch *scratch, const uint64_t *next, const uint64_t *end)
{
    struct parser parser = {.scratch = scratch, .next = next};
    foldt_term term = {.text = ""};
    parse_value(&parser, end, &term);
    g_clear_pointer(&parser.parts, g_array_unref);
    return term;
}

/* Sets each term that has a slot among the tokens. Returns the slot of a value that cannot be read,
 * or `count`. */
static size_t values_read(struct scratch *scratch, struct tokens tokens, foldt_term *terms,
                          size_t count, const char **problem)
{
    size_t culprit = count;
    if (tokens.count == 0)
        return culprit;
    struct parser parser = {.scratch = scratch, .next = tokens.first};
    for (const uint64_t *end = tokens.first + tokens.count; parser.next < end;
         parser.next = parser.end) {
        uint64_t slot = *parser.next++;
        if (token_type(slot) != TOKEN_SLOT || token_data(slot) >= count)
            break;
        if (!parse_value(&parser, end, &terms[token_data(slot)]))
            culprit = token_data(slot);
    }
    g_clear_pointer(&parser.parts, g_array_unref);
    *problem = parser.problem;
    return culprit;
}

struct values *values_parse(struct scratch *scratch, const GArray *slots, const GArray *tokens,
                            const char **culprit, const char **problem)
{
    foldt_term *terms = scratch_alloc(scratch, slots->len * sizeof *terms);
    for (unsigned i = 0; i < slots->len; i++)
        terms[i] = (foldt_term){.text = ""};
    size_t unread =
        values_read(scratch, (struct tokens){(const uint64_t *)tokens->data, tokens->len}, terms,
                    slots->len, problem);
    if (unread < slots->len)
        *culprit = g_array_index(slots, struct slot_info, unread).name;
    struct values values = {.args = lay_out(scratch, slots, terms, false),
                            .local_vars = lay_out(scratch, slots, terms, true)};
    return scratch_copy(scratch, &values, sizeof values);
}
