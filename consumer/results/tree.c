/* Trees of stacks. */
#include "results/tree.h"

#include <string.h>

void tree_init(struct tree *tree, size_t size)
{
    *tree = (struct tree){(uint32_t)size, g_new0(struct node, size), g_new0(uint32_t, size)};
    tree->nodes[0].name = "all";
}

void tree_clear(struct tree *tree)
{
    g_free(tree->nodes);
    g_free(tree->order);
}

static int by_parent_then_rank(const void *left, const void *right, void *nodes)
{
    const struct node *a = (struct node *)nodes + *(const uint32_t *)left,
                      *b = (struct node *)nodes + *(const uint32_t *)right;
    if (a->parent != b->parent)
        return a->parent < b->parent ? -1 : 1;
    return a->total != b->total ? (a->total > b->total ? -1 : 1) : strcmp(a->name, b->name);
}

void tree_link(struct tree *tree, bool ranked)
{
    struct node *nodes = tree->nodes;
    g_autofree uint32_t *visits = g_new(uint32_t, tree->size), *next = g_new(uint32_t, tree->size);
    for (uint32_t i = 0; i < tree->size; i++) {
        nodes[i].total = nodes[i].self;
        nodes[i].count = 1;
        nodes[i].depth = i ? nodes[nodes[i].parent].depth + 1 : 0;
        visits[i] = i;
    }
    for (uint32_t i = tree->size; i-- > 1;) {
        nodes[nodes[i].parent].total += nodes[i].total;
        nodes[nodes[i].parent].count += nodes[i].count;
    }
    if (ranked)
        qsort_r(visits + 1, tree->size - 1, sizeof *visits, by_parent_then_rank, nodes);
    /* A node is visited after its parent, and takes the next free place under it. */
    next[0] = 1;
    for (uint32_t i = 1; i < tree->size; i++) {
        uint32_t node = visits[i], place = next[nodes[node].parent];
        tree->order[place] = node;
        next[nodes[node].parent] += nodes[node].count;
        next[node] = place + 1;
    }
}

/* A monitor may have sorted the table, or added rows of its own. */
void tree_read(struct tree *tree, const foldt_table *table, uint32_t depth_limit)
{
    size_t height = table_height(table);
    tree_init(tree, height + 1);
    g_autofree uint32_t *numbers = g_new0(uint32_t, height + 1),
                        *last_child = g_new0(uint32_t, height + 1);
    tree->size = 1;
    for (size_t row = 0; row < height; row++) {
        const foldt_value *cells = table_row(table, row);
        long double given = value_number(cells[TREE_PARENT]),
                    amount = value_number(cells[TREE_AMOUNT]);
        uint32_t parent = given >= 1 && given <= row ? numbers[(size_t)given] : 0;
        uint32_t depth = tree->nodes[parent].depth + 1;
        uint32_t number = depth <= depth_limit      ? 0
                          : depth - 1 > depth_limit ? parent
                                                    : last_child[parent];
        if (!number) {
            number = tree->size++;
            last_child[parent] = number;
            tree->nodes[number] =
                (struct node){.parent = parent, .depth = depth, .name = "(deeper)"};
        }
        struct node *node = &tree->nodes[numbers[row + 1] = number];
        node->self += amount > 0 && amount <= UINT64_MAX ? (uint64_t)amount : 0;
        if (depth > depth_limit)
            continue;
        node->name = cells[TREE_NAME].kind == FOLDT_KIND_TEXT ? cells[TREE_NAME].text : "-";
        node->place = table->places && row < table->places->len
                          ? g_array_index(table->places, foldt_line, row)
                          : node->place;
    }
    tree_link(tree, false);
}

static int descending(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;
    return (a < b) - (a > b);
}

uint32_t tree_prune(struct tree *tree, size_t limit)
{
    if (tree->size - 1 <= limit)
        return tree->size;
    g_autofree uint64_t *totals = g_new(uint64_t, tree->size);
    for (uint32_t i = 0; i < tree->size; i++)
        totals[i] = tree->nodes[i].total;
    qsort(totals, tree->size, sizeof *totals, descending);
    uint64_t least = totals[limit], ties = limit;
    for (uint32_t i = 1; i < tree->size; i++)
        ties -= tree->nodes[i].total > least;
    uint32_t kept = 1;
    for (uint32_t place = 1; place < tree->size; place++) {
        uint64_t total = tree->nodes[tree->order[place]].total;
        if (total > least || (total == least && ties > 0)) {
            ties -= total == least;
            tree->order[kept++] = tree->order[place];
        }
    }
    return kept;
}
