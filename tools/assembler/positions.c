/* Mends the positions of a function's code, from its graph and from the source's text. */
#include "positions.h"

#include <string.h>

#define WORD_LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"
#define LABEL_REACH 100 /* lines above its first statement */

/* As the second arm of a `?:` may be: a call, with the position at which the first has ended. */
static bool is_like_its_neighbour(const struct node *node, const struct node *neighbour)
{
    return node->arrivals == 1 && !node->has_position && node->last != node->mark &&
           starts(node->last, "call") && neighbour && !neighbour->has_jump_apart;
}

/* A compiler gives no position if it is the same as the last, but nor if there is none. The last
 * one is taken where all that comes before has it too. */
static void inherit(const struct graph *graph)
{
    g_autoptr(GHashTable) doubtful = g_hash_table_new(NULL, NULL);
    EACH_NODE (node, graph) {
        EACH_EDGE (edge, node) {
            const struct position *inherited = &edge->to->inherited;
            bool differs = node->first && (node->position.line != inherited->line ||
                                           node->position.file != inherited->file);
            if (node->is_reached &&
                (differs || (!node->has_position && g_hash_table_contains(doubtful, node))))
                g_hash_table_add(doubtful, edge->to);
        }
    }
    const struct node *neighbour = NULL;
    EACH_NODE (node, graph) {
        if (node->mark && !node->is_root && node->inherited.line &&
            node->inherited.line != graph->opening.line &&
            (!g_hash_table_contains(doubtful, node) || is_like_its_neighbour(node, neighbour)))
            g_array_prepend_val(node->positions, node->inherited);
        neighbour = node->has_position ? node : neighbour;
    }
}

static bool starts_with_word(const char *text, const char *word)
{
    return strspn(text, WORD_LETTERS) == strlen(word) && strncmp(text, word, strlen(word)) == 0;
}

static bool is_case(const char *text)
{
    return starts_with_word(text, "case") || starts_with_word(text, "default");
}

/* A jump to a label or to the top of a loop may have that position. Only some of the ways there
 * have such a jump, so it does not say whether that line has run. */
static void drop_idle(struct node *node, struct sources *sources)
{
    const char *text = sources_text(sources, node->position),
               *after = text + strspn(text, WORD_LETTERS);
    if (node->positions->len > 0 && (node->does_nothing || node->has_jump_apart) &&
        ((*after == ':' && after[1] != ':') || is_case(text) || *text == '{' ||
         starts_with_word(text, "for") || starts_with_word(text, "do") ||
         starts_with_word(text, "while")))
        g_array_set_size(node->positions, node->positions->len - 1);
}

/* gcov counts the first of the labels that a case's code has, though a label has no code. */
static void add_label(struct node *node, struct sources *sources)
{
    struct position at = g_array_index(node->positions, struct position, 0), label = {0};
    for (unsigned first = at.line; at.line > 0 && first - at.line < LABEL_REACH; at.line--) {
        const char *text = sources_text(sources, (struct position){at.file, at.line, 0});
        text += strspn(text, " \t");
        bool has_code = strchr(text, '}') || strstr(text, "break;") || strstr(text, "return") ||
                        strstr(text, "continue;") || strstr(text, "goto ") ||
                        ((label.line || is_case(text)) && strchr(text, ';'));
        if ((has_code && at.line != first) || strstr(text, "switch"))
            break;
        label = is_case(text) ? at : label;
    }
    if (label.line)
        g_array_prepend_val(node->positions, label);
}

void positions_mend(const struct graph *graph, struct sources *sources)
{
    inherit(graph);
    g_autoptr(GHashTable) cases = g_hash_table_new(NULL, NULL);
    EACH_NODE (node, graph) {
        drop_idle(node, sources);
        bool is_switch = starts_with_word(sources_text(sources, node->position), "switch");
        EACH_EDGE (edge, node) {
            if (is_switch && is_way_out(edge) && !graph->by_clang)
                g_hash_table_add(cases, edge->to);
        }
    }
    EACH_NODE (node, graph) {
        if (g_hash_table_contains(cases, node) && node->positions->len > 0 && !node->follows_call)
            add_label(node, sources);
    }
}
