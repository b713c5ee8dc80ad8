/* What the formats share: finding the tables that they show. */
#include "writers/format.h"

const struct need need_of_graph = {FOLDT_USES_GRAPH_, "draws graphs", "call_graph"};
const struct need need_of_tree = {FOLDT_USES_TREE_, "shows a tree of stacks", "stacks or profile"};

bool colour_is_welcome(void)
{
    return !g_getenv("NO_COLOR") && g_strcmp0(g_getenv("TERM"), "dumb") != 0;
}

GArray *tables_of_shape(const foldt_outcome *outcome, enum shape shape)
{
    GArray *found = g_array_new(false, false, sizeof(struct found_table));
    EACH_FIELD (result, field, outcome) {
        if (field->table && field->table->shape == shape)
            g_array_append_vals(
                found, &(struct found_table){result->monitor, field->name, field->table}, 1);
    }
    return found;
}

const foldt_table *page_first_tree(const struct page *page, const foldt_outcome *outcome,
                                   const char **monitor)
{
    g_autoptr(GArray) trees = tables_of_shape(outcome, SHAPE_TREE);
    const struct found_table *first =
        trees->len ? &g_array_index(trees, struct found_table, 0) : NULL;
    if (trees->len > 1 && page->name && page->earlier == 0)
        notice("%s holds one tree, which is %s's", page->name, first->monitor);
    *monitor = first ? first->monitor : "";
    return first ? first->table : NULL;
}
