/* Tells the author's decisions from the compiler's, and `then` from `else`. */
#include "decisions.h"

#include <stdlib.h>
#include <string.h>

#define LIST(...) ((const char *const[]){__VA_ARGS__, NULL})

/* clang names each block, as in "# %if.then12". Returns one more than the index of its name. */
static size_t rank_of_name(const struct node *node, const char *const *names)
{
    const struct line *heading = node->heading;
    const char *name =
        heading ? g_strrstr_len(heading->start, heading->end - heading->start, "# %") : NULL;
    for (size_t i = 0; name && names[i]; i++) {
        size_t length = strlen(names[i]);
        if (strncmp(name + 3, names[i], length) == 0 && !g_ascii_isalpha(name[3 + length]))
            return i + 1;
    }
    return 0;
}

static void name_by_clang(struct decision *decision, const GPtrArray *ways)
{
    /* The first names that fit count. Those at even places are the ways of a true condition. */
    const char *const *names =
        LIST("land.lhs.true", "lor.lhs.false", "land.rhs", "lor.rhs", "if.then", "if.else",
             "cond.true", "cond.false", "while.body", "while.exit", "for.body", "for.cond.cleanup",
             "do.body", "do.end");
    size_t best = SIZE_MAX;
    for (unsigned i = 0; i < ways->len; i++) {
        size_t rank = rank_of_name(ways->pdata[i], names);
        decision->is_switch |= rank_of_name(ways->pdata[i], LIST("sw.bb", "sw.default")) > 0;
        if (rank && rank < best && ways->len == 2) {
            best = rank;
            decision->then = ways->pdata[rank % 2 ? i : 1 - i];
        }
    }
    if (!decision->is_switch && !decision->then)
        decision->position.line = 0;
}

/* Where the node leads, if that is one stretch. */
static const struct node *way_from(const struct node *node)
{
    while (node && node->head != node)
        node = node->edges->len == 1 ? g_array_index(node->edges, struct edge, 0).to : NULL;
    return node;
}

/* gcc lists the successor of a true condition first, as in "# SUCC: 4 3 (FALLTHRU)". */
static const struct node *first_successor(const struct node *node)
{
    const char *text = node->successors->start + strlen("# SUCC:");
    long first = strtol(text, NULL, 10);
    EACH_EDGE (edge, node) {
        const struct node *to = edge->to;
        while (!to->heading && to->edges->len == 1)
            to = g_array_index(to->edges, struct edge, 0).to;
        if (to->heading && strtol(to->heading->start + strlen("# BLOCK"), NULL, 10) == first)
            return way_from(edge->to);
    }
    return NULL;
}

/* A comparison of real numbers for equality is two jumps, and gcc's order is then lost. The one for
 * a NaN goes the way of "not equal". Returns NULL for any other decision. */
static const struct node *then_of_reals(const struct node *head, const GPtrArray *ways,
                                        const char *text)
{
    const struct node *unequal = NULL;
    EACH_OF_STRETCH (node, head) {
        if (node->last && starts(node->last, "jp") && node->edges->len == 2)
            unequal = way_from(g_array_index(node->edges, struct edge, 0).to);
    }
    text += strspn(text, "&|");
    for (; unequal && *text && !strchr("&|?;", *text); text++) {
        if (text[1] == '=' && (*text == '!' || *text == '='))
            return (*text == '!') == (unequal == ways->pdata[0]) ? ways->pdata[0] : ways->pdata[1];
    }
    return unequal ? ways->pdata[0] : NULL;
}

static bool names_any_part(const struct node *head, const char *const *parts)
{
    EACH_OF_STRETCH (node, head) {
        for (const struct line *line = node->start; line < node->end; line++) {
            for (size_t i = 0; is_instruction(line) && parts[i]; i++) {
                if (contains(line->operands, line->comment, parts[i]))
                    return true;
            }
        }
    }
    return false;
}

static bool is_all_at(const struct node *head, struct position position)
{
    EACH_OF_STRETCH (node, head) {
        for (unsigned i = 0; i < node->positions->len; i++) {
            if (memcmp(&g_array_index(node->positions, struct position, i), &position,
                       sizeof position) != 0)
                return false;
        }
    }
    return true;
}

static bool has_word(const char *text, const char *const *words)
{
    for (; *words; words++) {
        if (strstr(text, *words))
            return true;
    }
    return false;
}

/* These guard a static variable's initializer, pick a handler, destroy what may exist, or go on
 * with whatever has left a scope, after its destructors. */
static bool is_of_cxx(struct sources *sources, const struct node *head, const GPtrArray *ways,
                      struct position position)
{
    const char *text = sources_text(sources, (struct position){position.file, position.line, 0});
    if (head->is_only_for_exceptions || *sources_text(sources, position) == '}' ||
        names_any_part(head, LIST("_ZGV")) ||
        (head->follows_call && names(head->start - 1, "__cxa_guard_acquire")) ||
        (has_word(text, LIST("delete", "new ")) &&
         !has_word(text, LIST("if", "while", "for", "switch", "?", "&&", "||"))))
        return true;
    for (unsigned i = 0; i < ways->len; i++) {
        if (names_any_part(ways->pdata[i], LIST("D1Ev", "D2Ev", "_ZdlPv", "_ZdaPv")) &&
            is_all_at(ways->pdata[i], position))
            return true;
    }
    return false;
}

static void name_by_gcc(struct decision *decision, struct sources *sources, const struct node *head,
                        const GPtrArray *ways)
{
    EACH_OF_STRETCH (node, head) {
        if (node->edges->len == 2 && node->successors)
            decision->then = first_successor(node);
    }
    decision->is_switch =
        ways->len > 2 || g_str_has_prefix(sources_text(sources, decision->position), "switch");
    for (unsigned i = 0; i < ways->len; i++) {
        const struct node *way = ways->pdata[i];
        if (way->follows_call)
            decision->position.line = 0;
    }
    decision->then = then_of_reals(head, ways, sources_text(sources, decision->position))
                         ?: decision->then ?: ways->pdata[0];
    if (is_of_cxx(sources, head, ways, decision->position))
        decision->position.line = 0;
}

struct decision decision_at(const struct graph *graph, struct sources *sources,
                            const struct node *head, const GPtrArray *ways)
{
    struct decision decision = {0};
    EACH_OF_STRETCH (node, head) {
        if (node->edges->len > 1 && !decision.position.line)
            decision.position = node->position;
    }
    if (ways->len < 2)
        return (struct decision){0};
    if (graph->by_clang)
        name_by_clang(&decision, ways);
    else
        name_by_gcc(&decision, sources, head, ways);
    return decision;
}
