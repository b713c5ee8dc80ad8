/* Callgrind's format, for KCachegrind and callgrind_annotate. Each tree is a kind of event. */
#include <string.h>

#include "base/text.h"
#include "results/tree.h"
#include "writers/format.h"

struct listing {
    GString *out;
    GHashTable *files, *functions; /* their numbers, by their names */
    unsigned column;
};

/* A name is given once, and then goes by its number. */
static void append_name(GString *out, const char *key, GHashTable *numbers, const char *name)
{
    unsigned number;
    bool is_new = text_number(numbers, name, &number);
    g_string_append_printf(out, "%s=(%u)", key, number);
    if (is_new)
        text_append_printable(g_string_append_c(out, ' '), *name ? name : "???");
    g_string_append_c(out, '\n');
}

static void append_function(const struct listing *listing, const struct node *node, bool is_called)
{
    append_name(listing->out, is_called ? "cfl" : "fl", listing->files,
                node->place.file ? node->place.file : "");
    append_name(listing->out, is_called ? "cfn" : "fn", listing->functions, node->name);
}

static void append_cost(const struct listing *listing, const struct node *node, uint64_t cost)
{
    g_string_append_printf(listing->out, "%d", MAX(node->place.line, 0));
    for (unsigned column = 0; column < listing->column; column++)
        g_string_append(listing->out, " 0");
    g_string_append_printf(listing->out, " %" G_GUINT64_FORMAT "\n", cost);
}

/* Only a tree of calls says how many there were; in another, each stack counts as one. */
static uint64_t append_tree(const struct listing *listing, const foldt_table *table)
{
    g_auto(stack_tree) tree;
    tree_read(&tree, table, UINT32_MAX);
    bool counts_calls = strcmp(table->columns[TREE_AMOUNT], "calls") == 0;
    for (const struct node *node = tree.nodes + 1; node < tree.nodes + tree.size; node++) {
        if (node->parent) {
            append_function(listing, &tree.nodes[node->parent], false);
            append_function(listing, node, true);
            g_string_append_printf(listing->out, "calls=%" G_GUINT64_FORMAT " %d\n",
                                   counts_calls ? MAX(node->self, 1) : 1, MAX(node->place.line, 0));
            append_cost(listing, &tree.nodes[node->parent], node->total);
        }
        append_function(listing, node, false);
        append_cost(listing, node, node->self);
    }
    return tree.nodes[0].total;
}

static bool write_callgrind(struct page *page, const foldt_outcome *outcome, foldt_error **error)
{
    (void)error;
    GString *out = page->text;
    g_autoptr(GArray) trees = tables_of_shape(outcome, SHAPE_TREE);
    g_string_append(out, "# callgrind format\nversion: 1\ncreator: foldt\ncmd: ");
    text_append_printable(out, outcome->subject ? outcome->subject : "");
    g_autofree char *caveat = outcome_caveat(outcome);
    if (caveat)
        g_string_append_printf(out, "\ndesc: Warning: %s", caveat);
    g_string_append(out, "\npositions: line\nevents:");
    for (unsigned i = 0; i < trees->len; i++) {
        const struct found_table *tree = &g_array_index(trees, struct found_table, i);
        g_autofree char *name =
            g_strconcat(tree->monitor, "_", tree->table->columns[TREE_AMOUNT], NULL);
        g_string_append_printf(out, " %s",
                               g_strcanon(name, G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS, '_'));
    }
    g_string_append(out, "\n\n");
    g_autoptr(GHashTable) files = text_table_new(), functions = text_table_new();
    g_autoptr(GString) totals = g_string_new("\ntotals:");
    for (unsigned i = 0; i < trees->len; i++)
        g_string_append_printf(totals, " %" G_GUINT64_FORMAT,
                               append_tree(&(struct listing){out, files, functions, i},
                                           g_array_index(trees, struct found_table, i).table));
    g_string_append_printf(out, "%s\n", totals->str);
    return true;
}

const struct format callgrind_format = {.name = "callgrind",
                                        .extension = "callgrind",
                                        .need = &need_of_tree,
                                        .one_outcome = true,
                                        .write = write_callgrind};
