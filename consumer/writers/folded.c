/* Folded stacks, as flamegraph.pl reads them: a line for each stack, with its amount. */
#include "base/text.h"
#include "results/tree.h"
#include "writers/format.h"

/* The format has no escapes. */
static void append_frame(GString *line, const char *name)
{
    g_autoptr(GString) frame = g_string_new(NULL);
    text_append_printable(frame, *name ? name : "-");
    g_string_replace(frame, ";", "\\x3b", 0);
    g_string_append(g_string_append(line, line->len ? ";" : ""), frame->str);
}

static bool write_folded(struct page *page, const foldt_outcome *outcome, foldt_error **error)
{
    (void)error;
    const foldt_table *table = page_first_table(page, outcome, SHAPE_TREE, "tree").table;
    g_auto(stack_tree) tree = {0};
    if (table)
        tree_read(&tree, table, STACK_DEPTH_LIMIT);
    g_autoptr(GString) line = g_string_new(NULL);
    size_t lengths[STACK_DEPTH_LIMIT + 2] = {0};
    for (uint32_t place = 1; place < tree.size; place++) {
        const struct node *node = &tree.nodes[tree.order[place]];
        append_frame(g_string_truncate(line, lengths[node->depth - 1]), node->name);
        lengths[node->depth] = line->len;
        if (node->self)
            g_string_append_printf(page->text, "%s %" G_GUINT64_FORMAT "\n", line->str, node->self);
    }
    g_autofree char *caveat = outcome_caveat(outcome);
    if (caveat)
        g_string_append_printf(page->text, "(%s) 0\n", caveat);
    return true;
}

const struct format folded_format = {
    .name = "folded", .extension = "folded", .need = &need_of_tree, .write = write_folded};
