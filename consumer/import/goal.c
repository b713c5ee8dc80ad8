/* Reads a goal. A term is a run of words, which is split at its principal operator. */
#include "import/goal.h"

#include <math.h>
#include <ringbuf/record.h>
#include <string.h>

#define NESTING_LIMIT 100
#define OWN_OPERATOR 700 /* the priority assumed for a program's own operators */

struct span {
    const struct word *first, *end;
};

struct level {
    int priority;
    bool groups_left;
    const char *names[20];
};

static const struct level infix[] = {
    {1000, false, {","}},
    {500, true, {"+", "-", "/\\", "\\/", "xor"}},
    {400, true, {"*", "/", "//", "mod", "rem", "<<", ">>", "div", "rdiv", "divmod", "tdiv"}},
    {200, false, {":", "**", "^"}},
    {1200, false, {":-", "-->", "=>"}},
    {1100, false, {";", "|"}},
    {1050, false, {"->", "*->"}},
    {0},
};

static const struct level prefix[] = {
    {900, false, {"\\+"}},
    {200, false, {"-", "+", "\\"}},
    {1200, false, {":-", "?-"}},
    {1150, false, {"dynamic", "discontiguous", "initialization", "multifile", "table"}},
    {0},
};

static const struct level *level_of(const struct level *levels, const struct word *word)
{
    static const struct level others = {OWN_OPERATOR, false, {NULL}};
    for (; levels->priority; levels++) {
        for (const char *const *name = levels->names; *name; name++) {
            if (word_is(word, *name))
                return levels;
        }
    }
    return &others;
}

static bool is_name(const struct word *word)
{
    return word->kind == WORD_ATOM || word->kind == WORD_QUOTED;
}

/* Whether the next word is of that kind, with no space before it. */
static bool touches(const struct word *word, struct span term, enum word_kind kind)
{
    return word + 1 < term.end && word[1].kind == kind && word[1].start == word->end;
}

static bool is_functor(const struct word *word, struct span term)
{
    return is_name(word) && touches(word, term, WORD_OPEN) && *word->end == '(';
}

static bool is_minus_sign(const struct word *word, struct span term)
{
    return word_is(word, "-") && touches(word, term, WORD_NUMBER);
}

/* Where an operand should be, a name is an operator if a term follows it. */
static bool is_prefix(const struct word *word, struct span term)
{
    if (word->kind != WORD_ATOM || word + 1 == term.end || is_functor(word, term) ||
        is_minus_sign(word, term))
        return false;
    if (word[1].kind != WORD_ATOM)
        return true;
    bool is_known = level_of(prefix, word)->priority != OWN_OPERATOR;
    return word + 2 == term.end ||
           (is_known && (g_ascii_isalpha(*word[1].start) || is_minus_sign(word + 1, term) ||
                         level_of(prefix, word + 1)->priority != OWN_OPERATOR));
}

/* The principal operator, which is the first word if it is a prefix; NULL if there is none. */
static const struct word *principal(struct span term)
{
    const struct word *best = NULL;
    int priority = 0;
    bool after_operand = false;
    for (const struct word *word = term.first; word < term.end; word += word->span) {
        static const struct level within_operand = {0};
        const struct level *level = NULL;
        if (after_operand && is_name(word) && word + 1 < term.end)
            level = level_of(infix, word);
        else if (!after_operand && is_prefix(word, term))
            level = word == term.first ? level_of(prefix, word) : &within_operand;
        after_operand = !level;
        if (level &&
            (level->priority > priority || (level->priority == priority && level->groups_left))) {
            best = word;
            priority = level->priority;
        }
    }
    return best;
}

static struct span inside(const struct word *open)
{
    return (struct span){open + 1, open + open->span - 1};
}

static bool is_bracketed(struct span term, char bracket)
{
    return term.first < term.end && term.first->kind == WORD_OPEN &&
           *term.first->start == bracket && term.first + term.first->span == term.end;
}

/* Takes the first item off a list of them, up to a comma. */
static struct span next_item(struct span *items)
{
    const struct word *word = items->first;
    while (word < items->end && !word_is(word, ","))
        word += word->span;
    struct span item = {items->first, word};
    items->first = word + (word < items->end);
    return item;
}

/* A compound term or an atom. */
struct shape {
    const struct word *functor;
    struct span operands[2], arguments;
};

static bool find_shape(struct span *term, struct shape *shape)
{
    while (is_bracketed(*term, '('))
        *term = inside(term->first);
    const struct word *first = term->first, *split = principal(*term);
    *shape = (struct shape){.functor = split ? split : first};
    if (split) {
        shape->operands[0] = (struct span){first, split};
        shape->operands[1] = (struct span){split + 1, term->end};
        return true;
    }
    if (first == term->end || !is_name(first))
        return false;
    if (is_functor(first, *term) && is_bracketed((struct span){first + 1, term->end}, '('))
        shape->arguments = inside(first + 1);
    return shape->arguments.first || first + 1 == term->end;
}

static bool next_argument(struct shape *shape, struct span *argument)
{
    for (size_t i = 0; i < 2; i++) {
        *argument = shape->operands[i];
        shape->operands[i] = (struct span){0};
        if (argument->first != argument->end)
            return true;
    }
    bool has_more = shape->arguments.first != shape->arguments.end;
    *argument = has_more ? next_item(&shape->arguments) : *argument;
    return has_more;
}

static bool is_full(const GArray *records)
{
    return records->len > 0 &&
           g_array_index(records, uint64_t, records->len - 1) == record_token(TOKEN_TOO_LARGE, 0);
}

static void put(GArray *records, enum token token, uint64_t data)
{
    if (data >> TOKEN_BITS)
        put(records, TOKEN_HIGH_BITS, data >> TOKEN_BITS);
    uint64_t record = records->len < VALUE_RECORD_LIMIT ? record_token(token, data)
                                                        : record_token(TOKEN_TOO_LARGE, 0);
    if (!is_full(records))
        g_array_append_val(records, record);
}

/* Takes the text over. */
static void put_text(GArray *records, enum token token, char *text)
{
    for (const char *at = text;; at += TOKEN_BYTES) {
        uint64_t bytes = 0;
        size_t count = strnlen(at, TOKEN_BYTES);
        memcpy(&bytes, at, count);
        put(records, count < TOKEN_BYTES ? token : TOKEN_BYTES_SO_FAR, bytes);
        if (count < TOKEN_BYTES)
            break;
    }
    g_free(text);
}

static void put_leaf(GArray *records, struct span term)
{
    const char *start = term.first < term.end ? term.first->start : "";
    char *text = g_strndup(start, *start ? (size_t)(term.end[-1].end - start) : 0), *rest = text;
    gint64 integer = 0;
    double real = strchr(text, '.') ? g_ascii_strtod(text, &rest) : 0;
    uint64_t bits = 0;
    memcpy(&bits, &real, sizeof bits);
    if (term.first < term.end && term.end[-1].kind == WORD_REST)
        put(records, TOKEN_TOO_LARGE, 0);
    else if (g_ascii_string_to_signed(text, 10, INT64_MIN, INT64_MAX, &integer, NULL))
        put(records, integer < 0 ? TOKEN_NEGATIVE : TOKEN_NATURAL,
            integer < 0 ? ~(uint64_t)integer : (uint64_t)integer);
    else if (rest != text && !*rest && isfinite(real))
        put(records, TOKEN_REAL, bits);
    else if (term.first + 1 == term.end && term.first->kind == WORD_VARIABLE)
        put(records, TOKEN_UNBOUND, 0);
    else if (term.first + 1 == term.end && term.first->kind == WORD_STRING)
        put_text(records, TOKEN_STRING, word_text(term.first));
    else
        put_text(records, TOKEN_ATOM, g_steal_pointer(&text));
    g_free(text);
}

static void put_term(GArray *records, struct span term, int nesting);

/* A list with a tail becomes '|'(List, Tail). */
static void put_list(GArray *records, struct span items, int nesting)
{
    const struct word *bar = items.first;
    while (bar < items.end && !word_is(bar, "|"))
        bar += bar->span;
    if (bar < items.end)
        put_text(records, TOKEN_COMPOUND, g_strdup("|"));
    put(records, TOKEN_LIST, 0);
    for (struct span heads = {items.first, bar}; heads.first < heads.end;)
        put_term(records, next_item(&heads), nesting + 1);
    put(records, TOKEN_END, 0);
    if (bar < items.end) {
        put_term(records, (struct span){bar + 1, items.end}, nesting + 1);
        put(records, TOKEN_END, 0);
    }
}

static void put_term(GArray *records, struct span term, int nesting)
{
    struct shape shape;
    struct span argument;
    if (is_full(records))
        return;
    if (nesting < NESTING_LIMIT && find_shape(&term, &shape)) {
        bool is_compound = next_argument(&shape, &argument);
        put_text(records, is_compound ? TOKEN_COMPOUND : TOKEN_ATOM, word_text(shape.functor));
        for (bool more = is_compound; more; more = next_argument(&shape, &argument))
            put_term(records, argument, nesting + 1);
        if (is_compound)
            put(records, TOKEN_END, 0);
    } else if (nesting < NESTING_LIMIT && is_bracketed(term, '[')) {
        put_list(records, inside(term.first), nesting);
    } else {
        put_leaf(records, term);
    }
}

bool goal_read(const GArray *words, struct goal *goal, GArray *records)
{
    const struct word *first = (const struct word *)words->data;
    struct span term = {first, first + words->len}, argument;
    *goal = (struct goal){0};
    while (term.first + 2 < term.end && is_name(term.first) && word_is(term.first + 1, ":")) {
        g_free(goal->module);
        goal->module = word_text(term.first);
        term.first += 2;
    }
    struct shape shape;
    bool is_list = !find_shape(&term, &shape);
    if (is_list && !is_bracketed(term, '[') && !is_bracketed(term, '{'))
        return false;
    /* [File] consults, and {C} is a constraint. */
    goal->name = !is_list                    ? word_text(shape.functor)
                 : *term.first->start == '[' ? g_strdup("[|]")
                                             : g_strdup("{}");
    if (is_list)
        goal->arity = *term.first->start == '[' ? 2 : 1;
    for (; !is_list && next_argument(&shape, &argument); goal->arity++) {
        put(records, TOKEN_SLOT, goal->arity);
        put_term(records, argument, 0);
        goal->arity += argument.first < argument.end ? argument.end[-1].commas : 0;
        goal->is_abbreviated = argument.first + 1 == argument.end && word_is(argument.first, "...");
    }
    return true;
}

void goal_clear(struct goal *goal)
{
    g_free(goal->module);
    g_free(goal->name);
}
