/* Tables with a shape, which tells writers how to show them. */
#include <foldt/monitor.h>

#include "results/result.h"

foldt_table *foldt_result_histogram(foldt_result *result, const char *name,
                                    const foldt_histogram *histogram, const char *index_column,
                                    const char *count_column)
{
    foldt_table *table = foldt_result_table(result, name, index_column, count_column);
    table->shape = SHAPE_HISTOGRAM;
    for (size_t index = 0; index < histogram->counts.length; index++) {
        if (foldt_count_of(histogram, index))
            foldt_row(table, index, foldt_count_of(histogram, index));
    }
    foldt_table_shares(table);
    return table;
}

foldt_table *foldt_tree_new(foldt_result *result, const char *name, const char *unit)
{
    foldt_table *table =
        foldt_result_table(result, name, "id", "parent", "name", unit ? unit : "count");
    table->shape = SHAPE_TREE;
    table->places = g_array_new(false, true, sizeof(foldt_line));
    return table;
}

uint32_t foldt_node_named(foldt_table *tree, uint32_t parent, const foldt_procedure *proc,
                          const char *name, uint64_t amount)
{
    uint32_t id = (uint32_t)table_height(tree) + 1;
    if (tree->shape != SHAPE_TREE || parent >= id || (!proc && !name))
        foldt_abort("a node needs a tree, a parent that is in it, and a procedure or a name");
    foldt_row(tree, id, parent, name ? name : foldt_label(proc), amount);
    g_array_set_size(tree->places, id);
    if (proc && *proc->file)
        g_array_index(tree->places, foldt_line, id - 1) =
            (foldt_line){g_string_chunk_insert_const(tree->strings, proc->file), proc->line};
    return id;
}

foldt_table *foldt_lines_new(foldt_result *result, const char *name)
{
    foldt_table *table = foldt_result_table(result, name, "name", "file", "line", "count");
    table->shape = SHAPE_LINES;
    return table;
}

foldt_table *foldt_result_functions(foldt_result *result, const char *name)
{
    foldt_table *table = foldt_result_table(result, name, "function", "file", "line", "calls");
    table->shape = SHAPE_FUNCTIONS;
    return table;
}

foldt_table *foldt_branches_new(foldt_result *result, const char *name)
{
    foldt_table *table = foldt_result_table(result, name, "name", "file", "line", "column",
                                            "decision", "way", "count");
    table->shape = SHAPE_BRANCHES;
    return table;
}
