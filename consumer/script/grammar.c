/* The grammar of scripts, by recursive descent.
 *
 *   script    = clause...
 *   clause    = PORT:GLOB {, PORT:GLOB} [/ expression /] { statement; ... }
 *   statement = @[NAME] [[expression, ...]] = FUNCTION([expression])
 *             | print(expression, ...) | fail(STRING {, expression})
 *
 * An expression is C's, without assignments, casts or calls. */
#include "script/grammar.h"

#include <foldt/aggregates.h>
#include <inttypes.h>
#include <string.h>

#include "base/text.h"
#include "script/tokens.h"

#define SCRIPT_BYTES 65536
#define CLAUSE_LIMIT 256
#define NESTING_LIMIT 200 /* of operators and brackets */
#define COLUMN_LIMIT 32

struct parser {
    struct input input;
    script *script;
    struct clause *clause;
    unsigned nesting;
};

/* An expression in the making. It owns its text. */
struct term {
    char *text;
    enum { CODE, NAME, ACCESS, STARRED } form; /* any but CODE names a value of the program's */
    const char *start;
    unsigned height;
};

static const struct attribute {
    const char *name, *code;
    uint32_t wants;
    bool tells_events_apart;
} attributes[] = {
    {"proc", "foldt_of_proc(foldt_proc(event))", 0, false},
    {"caller", "foldt_of_proc(foldt_caller(event))", 0, false},
    {"stack", "foldt_of_stack(event)", 0, false},
    {"depth", "foldt_number(foldt_depth(event))", 0, false},
    {"port", "foldt_text(foldt_port_name(foldt_port(event)))", 0, false},
    {"chrono", "foldt_number(foldt_chrono(event))", 0, true},
    {"thread", "foldt_number(foldt_thread(event))", 0, true},
    {"time", "foldt_number(foldt_time(event))", FOLDT_WANT_TIME, true},
    {"duration", "foldt_of_duration(foldt_duration(event))", FOLDT_WANT_TIME, true},
    {"goal_path", "foldt_text(foldt_goal_path(event))", 0, false},
    {"line", "foldt_number((unsigned)foldt_line_number(event))", FOLDT_WANT_CALL_SITES, true},
};

/* Where one is the start of another, the longer comes first. */
static const struct infix {
    const char *token, *code;
    int level;
} operators[] = {
    {"||", "FOLDT_OR", 1},           {"&&", "FOLDT_AND", 2},        {"|", "FOLDT_BIT_OR", 3},
    {"^", "FOLDT_BIT_XOR", 4},       {"&", "FOLDT_BIT_AND", 5},     {"==", "FOLDT_EQUALS", 6},
    {"!=", "FOLDT_DIFFERS_FROM", 6}, {"<<", "FOLDT_SHIFT_LEFT", 8}, {">>", "FOLDT_SHIFT_RIGHT", 8},
    {"<=", "FOLDT_AT_MOST", 7},      {">=", "FOLDT_AT_LEAST", 7},   {"<", "FOLDT_BELOW", 7},
    {">", "FOLDT_ABOVE", 7},         {"+", "FOLDT_PLUS", 9},        {"-", "FOLDT_MINUS", 9},
    {"*", "FOLDT_TIMES", 10},        {"/", "FOLDT_DIVIDED_BY", 10}, {"%", "FOLDT_MODULO", 10},
};

static const char *const ports[] = {"call",  "exit",   "redo", "fail",  "exception",
                                    "disj",  "switch", "if",   "then",  "else",
                                    "first", "later",  "user", "block", NULL};
static const char *const functions[] = {"count", "sum",  "min",       "max",
                                        "avg",   "hist", "quantiles", NULL};

static void refuse_word(struct parser *parser, const char *at, const char *what, const char *word,
                        const char *const *choices)
{
    const char *nearest = word ? text_nearest(word, choices) : NULL;
    g_autofree char *list = g_strjoinv(", ", (GStrv)choices),
                    *shown = text_printable(word ? word : "");
    if (nearest)
        input_fail(&parser->input, at, "there is no %s \"%s\"; did you mean %s?", what, shown,
                   nearest);
    else if (word)
        input_fail(&parser->input, at, "there is no %s \"%s\"; there are %s", what, shown, list);
    else
        input_fail(&parser->input, at, "expected one of %s", list);
}

/* Its index, or -1 after an error. */
static int take_word(struct parser *parser, const char *what, const char *const *choices)
{
    const char *start = input_peek(&parser->input);
    g_autofree char *word = input_name(&parser->input, false);
    for (int i = 0; word && choices[i]; i++) {
        if (strcmp(word, choices[i]) == 0)
            return i;
    }
    refuse_word(parser, start, what, word, choices);
    return -1;
}

static void mention(struct parser *parser, const struct term *term, bool hides_attribute)
{
    EACH_ITEM (struct mention, earlier, parser->clause->mentions) {
        if (strcmp(earlier->expression, term->text) == 0)
            return;
    }
    struct mention fresh = {g_strdup(term->text), (size_t)(term->start - parser->script->text),
                            hides_attribute};
    g_ptr_array_add(parser->clause->mentions, g_memdup2(&fresh, sizeof fresh));
    parser->script->tells_events_apart |= !hides_attribute;
}

static const char *use_attribute(struct parser *parser, const struct attribute *attribute)
{
    parser->clause->wants |= attribute->wants;
    parser->script->tells_events_apart |= attribute->tells_events_apart;
    return attribute->code;
}

/* A call has no duration yet, so there the name can only be a variable's. */
static const struct attribute *attribute_named(const struct parser *parser, const char *name)
{
    bool has_end = false;
    EACH_ITEM (struct place, place, parser->clause->places)
        has_end |= place->port != FOLDT_CALL;
    for (size_t i = 0; i < G_N_ELEMENTS(attributes); i++) {
        if (strcmp(name, attributes[i].name) == 0)
            return has_end || strcmp(name, "duration") != 0 ? &attributes[i] : NULL;
    }
    return NULL;
}

/* Turns the term into C, which the caller owns. */
static char *code_of(struct parser *parser, struct term term)
{
    if (term.form == CODE)
        return term.text;
    const struct attribute *attribute =
        term.form == NAME ? attribute_named(parser, term.text) : NULL;
    mention(parser, &term, attribute);
    g_autofree char *text = term.text, *literal = c_literal(text);
    return attribute ? g_strdup_printf("FOLDT_PARAMETER_OR(event, %s, %s)", literal,
                                       use_attribute(parser, attribute))
                     : g_strdup_printf("FOLDT_READ(event, %s)", literal);
}

static struct term code(char *text, const char *start, unsigned height)
{
    return (struct term){text, CODE, start, height};
}

/* Takes the member of `event`. */
static struct term take_attribute(struct parser *parser, const char *start)
{
    const char *names[G_N_ELEMENTS(attributes) + 1] = {0};
    for (size_t i = 0; i < G_N_ELEMENTS(attributes); i++)
        names[i] = attributes[i].name;
    int index = take_word(parser, "attribute", names);
    return code(g_strdup(index < 0 ? "" : use_attribute(parser, &attributes[index])), start, 1);
}

static struct term take_expression(struct parser *parser);

static struct term take_primary(struct parser *parser)
{
    struct input *input = &parser->input;
    const char *start = input_peek(input);
    if (input_takes(input, "(")) {
        struct term inner = take_expression(parser);
        input_expect(input, ")", ")");
        return inner;
    }
    char *number = input_number(input);
    if (number)
        return code(number, start, 1);
    g_autofree char *string = input_string(input), *literal = string ? c_literal(string) : NULL;
    if (string)
        return code(g_strdup_printf("foldt_text(%s)", literal), start, 1);
    g_autofree char *name = input_name(input, true);
    if (!name)
        input_fail(input, start,
                   *start == '@' ? "an aggregation cannot be read" : "expected a value");
    else if (*input_peek(input) == '(')
        input_fail(input, start, "an expression can call no function%s",
                   strcmp(name, "str") == 0 ? "; a char * is a string already" : "");
    else if (g_strv_contains(FOLDT_LIST("NULL", "nullptr", "false", "true"), name))
        return code(g_strdup_printf("foldt_number(%d)", *name == 't'), start, 1);
    else if (strcmp(name, "event") == 0 && input_takes(input, "."))
        return take_attribute(parser, start);
    return (struct term){g_strdup(name ? name : ""), NAME, start, 1};
}

/* The text of a member or an index, as a new string; NULL if none comes. */
static char *take_access(struct input *input)
{
    const char *sign = input_takes(input, "->") ? "->" : input_takes(input, ".") ? "." : NULL;
    if (sign) {
        g_autofree char *member = input_name(input, false);
        if (!member)
            input_fail(input, input->at, "expected the name of a member");
        return g_strconcat(sign, member, NULL);
    }
    if (!input_takes(input, "["))
        return NULL;
    const char *start = input_peek(input);
    char *end = NULL;
    int64_t index = g_ascii_strtoll(start, &end, 0);
    input->at = end;
    if (end == start || index > INT32_MAX || index < INT32_MIN || !input_takes(input, "]"))
        input_fail(input, start, "an index is a constant, as in [2]");
    return g_strdup_printf("[%" PRId64 "]", index);
}

static struct term take_postfix(struct parser *parser)
{
    struct term term = take_primary(parser);
    for (;;) {
        const char *start = input_peek(&parser->input);
        g_autofree char *access = take_access(&parser->input);
        if (!access)
            return term;
        if (term.form == CODE)
            input_fail(&parser->input, start, "only a variable has members and elements");
        g_autofree char *before = term.text;
        term.text = g_strdup_printf(term.form == STARRED ? "(%s)%s" : "%s%s", before, access);
        term.form = ACCESS;
    }
}

static bool enter(struct parser *parser)
{
    if (++parser->nesting > NESTING_LIMIT)
        input_fail(&parser->input, input_peek(&parser->input),
                   "an expression can be %d levels deep at most", NESTING_LIMIT);
    return !parser->input.error;
}

static struct term take_unary(struct parser *parser)
{
    struct input *input = &parser->input;
    const char *start = input_peek(input);
    if (!*start || !strchr("*!-~+", *start))
        return take_postfix(parser);
    input->at++;
    struct term term = enter(parser) ? take_unary(parser) : code(g_strdup(""), start, 0);
    parser->nesting--;
    if (*start == '*' && term.form == CODE)
        input_fail(input, start, "only a variable can follow *");
    g_autofree char *inner = *start == '*' ? term.text : code_of(parser, term);
    if (*start == '*')
        return (struct term){g_strconcat("*", inner, NULL), STARRED, start, term.height};
    return code(*start == '!'   ? g_strdup_printf("foldt_not(%s)", inner)
                : *start == '+' ? g_strdup(inner)
                : *start == '-'
                    ? g_strdup_printf("foldt_apply(foldt_number(0), FOLDT_MINUS, %s)", inner)
                    : g_strdup_printf("foldt_apply(foldt_apply(foldt_number(0), FOLDT_MINUS, %s), "
                                      "FOLDT_MINUS, foldt_number(1))",
                                      inner),
                start, term.height + 1);
}

/* A slash before a brace ends the condition. */
static const struct infix *take_operator(struct input *input, int level)
{
    struct input ahead = *input;
    if (input_takes(&ahead, "/") && (*input_peek(&ahead) == '{' || !*ahead.at))
        return NULL;
    for (size_t i = 0; i < G_N_ELEMENTS(operators); i++) {
        if (g_str_has_prefix(input_peek(input), operators[i].token))
            return operators[i].level >= level && input_takes(input, operators[i].token)
                       ? &operators[i]
                       : NULL;
    }
    if (*input->at == '=')
        input_fail(input, input->at, "write == to compare");
    return NULL;
}

static struct term take_binary(struct parser *parser, int level)
{
    struct term left = take_unary(parser);
    for (const struct infix *taken; (taken = take_operator(&parser->input, level));) {
        g_autofree char *first = code_of(parser, left);
        struct term right = take_binary(parser, taken->level + 1);
        g_autofree char *second = code_of(parser, right);
        left = code(taken->level <= 2
                        ? g_strdup_printf("%s(%s, %s)", taken->code, first, second)
                        : g_strdup_printf("foldt_apply(%s, %s, %s)", first, taken->code, second),
                    left.start, MAX(left.height, right.height) + 1);
        if (left.height > NESTING_LIMIT)
            input_fail(&parser->input, right.start, "an expression can be %d levels deep at most",
                       NESTING_LIMIT);
    }
    return left;
}

static struct term take_expression(struct parser *parser)
{
    struct input *input = &parser->input;
    struct term term = enter(parser) ? take_binary(parser, 1) : code(g_strdup(""), input->at, 0);
    if (input_takes(input, "?")) {
        g_autofree char *condition = code_of(parser, term);
        g_autofree char *then = code_of(parser, take_expression(parser));
        input_expect(input, ":", "the : of this ?");
        g_autofree char *otherwise = code_of(parser, take_expression(parser));
        term = code(g_strdup_printf("FOLDT_CHOOSE(%s, %s, %s)", condition, then, otherwise),
                    term.start, term.height + 1);
    }
    parser->nesting--;
    return term;
}

/* Returns the expression in C, and sets *title to it as written. */
static char *take_titled(struct parser *parser, char **title)
{
    const char *start = input_peek(&parser->input);
    char *text = code_of(parser, take_expression(parser));
    const char *end = parser->input.last_end;
    *title = g_strndup(start, end > start ? (size_t)(end - start) : 0);
    return text;
}

static void take_operands(struct parser *parser, struct statement *statement, unsigned limit)
{
    do {
        if (statement->operands->len == limit)
            input_fail(&parser->input, input_peek(&parser->input),
                       "there can be %u of these at most", limit);
        char *title = NULL;
        g_ptr_array_add(statement->operands, take_titled(parser, &title));
        g_ptr_array_add(statement->titles, title);
    } while (input_takes(&parser->input, ","));
}

static struct aggregate *find_aggregate(struct parser *parser, const char *name)
{
    EACH_ITEM (struct aggregate, aggregate, parser->script->aggregates) {
        if (strcmp(aggregate->name, name) == 0)
            return aggregate;
    }
    struct aggregate *aggregate = script_add_aggregate(parser->script);
    aggregate->name = g_strdup(name);
    return aggregate;
}

static void take_aggregation(struct parser *parser, struct statement *statement, const char *start)
{
    struct input *input = &parser->input;
    g_autofree char *name = input_name(input, false), *title = NULL;
    if (name && strspn(name, G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "_") < strlen(name))
        input_fail(input, start + 1, "an aggregation's name has only letters, digits and _");
    if (input_takes(input, "[")) {
        take_operands(parser, statement, FOLDT_KEY_LIMIT);
        input_expect(input, "]", "a comma or ]");
    }
    input_expect(input, "=", "= and an aggregation, as in @ = count()");
    int function = take_word(parser, "aggregation", functions);
    input_expect(input, "(", "(");
    if (function > 0)
        statement->value = take_titled(parser, &title);
    input_expect(input, ")", function ? ")" : "), since count() takes nothing");
    if (input->error || function < 0)
        return;
    struct aggregate *aggregate = find_aggregate(parser, name ? name : "value");
    if (!aggregate->function) {
        aggregate->function = functions[function];
        aggregate->keys = g_ptr_array_ref(statement->titles);
        aggregate->is_of_time =
            title && parser->clause->wants & FOLDT_WANT_TIME &&
            g_strv_contains(FOLDT_LIST("duration", "event.duration", "time", "event.time"), title);
    }
    if (aggregate->function != functions[function] ||
        aggregate->keys->len != statement->titles->len)
        input_fail(input, start, "@%s is already a %s() with %u keys; give this one another name",
                   name ? name : "", aggregate->function, aggregate->keys->len);
    statement->aggregate = aggregate;
}

static void take_print(struct parser *parser, struct statement *statement, const char *start)
{
    GPtrArray *columns = parser->script->printed;
    take_operands(parser, statement, COLUMN_LIMIT);
    EACH_ITEM (char, title, statement->titles) {
        if (!g_ptr_array_find_with_equal_func(columns, title, g_str_equal, NULL))
            g_ptr_array_add(columns, g_strdup(title));
    }
    if (columns->len > COLUMN_LIMIT)
        input_fail(&parser->input, start, "a script can print %d different values at most",
                   COLUMN_LIMIT);
}

static void take_statement(struct parser *parser)
{
    struct input *input = &parser->input;
    struct statement *statement = clause_add_statement(parser->clause);
    const char *start = input_peek(input);
    if (input_takes(input, "@")) {
        take_aggregation(parser, statement, start);
        return;
    }
    int word = take_word(parser, "statement", FOLDT_LIST("print", "fail", "@NAME = ..."));
    statement->kind = word == 0 ? PRINTS : FAILS;
    parser->script->tells_events_apart = true;
    parser->clause->fails |= statement->kind == FAILS;
    input_expect(input, "(", "(");
    if (statement->kind == PRINTS)
        take_print(parser, statement, start);
    else if (!(statement->value = input_string(input)))
        input_fail(input, input->at, "expected a message, as in fail(\"too much\")");
    else if (input_takes(input, ","))
        take_operands(parser, statement, COLUMN_LIMIT);
    input_expect(input, ")", "a comma or )");
}

/* A star stands for the five external ports. */
static void take_place(struct parser *parser)
{
    struct input *input = &parser->input;
    bool is_any = input_takes(input, "*");
    int port = is_any ? FOLDT_CALL : take_word(parser, "port", ports);
    input_expect(input, ":", "a colon and a procedure, as in call:main");
    const char *start = input->at;
    g_autofree char *glob = input_glob(input);
    if (!glob || !*glob)
        input_fail(input, start, "expected a procedure's name or a glob, as in call:parse_*");
    for (int last = is_any ? FOLDT_EXCEPTION : port; port <= last && !input->error; port++)
        g_ptr_array_add(parser->clause->places,
                        g_memdup2(&(struct place){(enum foldt_port)port, g_strdup(glob)},
                                  sizeof(struct place)));
}

static void take_clause(struct parser *parser)
{
    struct input *input = &parser->input;
    const char *start = input_peek(input);
    if (parser->script->clauses->len == CLAUSE_LIMIT)
        input_fail(input, start, "a script can have %d clauses at most", CLAUSE_LIMIT);
    struct clause *clause = parser->clause = script_add_clause(parser->script);
    do
        take_place(parser);
    while (input_takes(input, ","));
    if (input_takes(input, "/")) {
        clause->condition = code_of(parser, take_expression(parser));
        input_expect(input, "/", "the / that ends the condition");
    }
    input_expect(input, "{", "{ and what to do, as in { @ = count(); }");
    do
        take_statement(parser);
    while (input_takes(input, ";") && *input_peek(input) != '}' && *input->at);
    input_expect(input, "}", "; or }");
    clause->text = g_strndup(start, (size_t)(input->at - start));
}

bool script_parse(script *parsed, foldt_error **error)
{
    if (strnlen(parsed->text, SCRIPT_BYTES + 1) > SCRIPT_BYTES)
        return fail(error, "%s is longer than %d bytes", parsed->title, SCRIPT_BYTES);
    struct parser parser = {{parsed, parsed->text, parsed->text, NULL}, parsed, NULL, 0};
    do
        take_clause(&parser);
    while (*input_peek(&parser.input));
    EACH_ITEM (struct aggregate, aggregate, parsed->aggregates) {
        if (parsed->printed->len > 0 && strcmp(aggregate->name, "events") == 0)
            input_fail(&parser.input, strstr(parsed->text, "events"),
                       "print() fills the table events; give the aggregation another name");
    }
    g_autoptr(foldt_error) cause = parser.input.error;
    return !cause || fail(error, "%s", foldt_error_message(cause));
}
