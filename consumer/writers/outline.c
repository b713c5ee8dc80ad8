/* Lays a tree out as indented text. */
#include "writers/outline.h"

#include "base/text.h"
#include "results/tree.h"
#include "writers/table.h"

#define DEEPEST_INDENT 40 /* a deeper node has its depth in front */

static void append_number(const struct page *page, const char *unit, uint64_t number, int width)
{
    g_autoptr(GString) cell = g_string_new(NULL);
    page_append_named(page, cell, unit, FOLDT_VALUE(number));
    g_string_append_printf(page->text, "  %*s%s", MAX(width - (int)g_utf8_strlen(cell->str, -1), 0),
                           "", cell->str);
}

static int width_for(const struct page *page, const char *unit, uint64_t total)
{
    g_autoptr(GString) cell = g_string_new(NULL);
    page_append_value(page, cell, FOLDT_VALUE(total));
    return page->terminal && name_is_of_time(unit) ? (int)sizeof "999.99 ms" - 1
                                                   : MAX((int)cell->len, (int)sizeof "total" - 1);
}

void page_append_tree(struct page *page, const foldt_table *table)
{
    g_auto(stack_tree) tree;
    tree_read(&tree, table, UINT32_MAX);
    const char *unit = table->columns[TREE_AMOUNT];
    size_t height = tree.size - 1, rows = page_rows(page, height);
    uint64_t all = tree.nodes[0].total;
    int width = width_for(page, unit, all);
    g_autoptr(GString) header = g_string_new(NULL);
    g_string_printf(header, "  %*s  %*s   share", width, "total", width, "self");
    if (!page->terminal || !name_is_of_time(unit))
        text_append_printable(g_string_append(header, "  in "), unit);
    page_append_line(page, STYLE_DIM, g_strchomp(header->str));
    for (uint32_t place = 1, shown = tree_prune(&tree, rows); place < shown; place++) {
        const struct node *node = &tree.nodes[tree.order[place]];
        append_number(page, unit, node->total, width);
        append_number(page, unit, node->self, width);
        g_string_append_printf(page->text, "  %5.1f%%  %*s",
                               all ? 100 * (double)node->total / (double)all : 0,
                               (int)MIN(node->depth - 1, DEEPEST_INDENT), "");
        if (node->depth > DEEPEST_INDENT)
            g_string_append_printf(page->text, "[%u] ", node->depth);
        text_append_printable(page->text, node->name);
        g_string_append_c(page->text, '\n');
    }
    page_append_rest(page, rows, height);
}
