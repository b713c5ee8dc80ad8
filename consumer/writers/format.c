/* What the formats share. */
#include "writers/format.h"

const struct need need_of_graph = {FOLDT_USES_GRAPH_, "draws graphs", "call_graph"};
const struct need need_of_tree = {FOLDT_USES_TREE_, "shows a tree of stacks", "stacks or profile"};

const struct need need_of_lines = {FOLDT_USES_LINES_, "shows a table of covered lines",
                                   "line_coverage"};

bool colour_is_welcome(void)
{
    return !g_getenv("NO_COLOR") && g_strcmp0(g_getenv("TERM"), "dumb") != 0;
}

GArray *tables_of_shape(const foldt_outcome *outcome, enum shape shape)
{
    GArray *found = g_array_new(false, false, sizeof(struct found_table));
    for (unsigned i = 0; i < outcome->results->len; i++) {
        for (const foldt_result *result = outcome->results->pdata[i]; result;
             result = result->drawings) {
            for (unsigned j = 0; j < result->fields->len; j++) {
                const struct field *field = result_field(result, j);
                if (field->table && field->table->shape == shape)
                    g_array_append_vals(
                        found, &(struct found_table){result->monitor, field->name, field->table},
                        1);
            }
        }
    }
    return found;
}

struct found_table page_first_table(const struct page *page, const foldt_outcome *outcome,
                                    enum shape shape, const char *what)
{
    g_autoptr(GArray) tables = tables_of_shape(outcome, shape);
    const struct found_table *first = (struct found_table *)tables->data;
    unsigned others = 0;
    for (unsigned i = 1; i < tables->len; i++)
        others += !first[i].table->is_secondary;
    if (others > 0 && page->name && page->earlier == 0)
        notice("%s holds one %s, which is %s's", page->name, what, first->monitor);
    return tables->len ? *first : (struct found_table){0};
}
