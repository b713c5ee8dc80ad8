/* A tree of stacks, with what the writers need to know of it. */
#pragma once

#include <foldt/attributes.h>

#include "results/result.h"

enum { TREE_ID, TREE_PARENT, TREE_NAME, TREE_AMOUNT };

struct node {
    const char *name;
    foldt_line place; /* its file is NULL if it has none */
    uint32_t parent;  /* which is a lower number */
    uint64_t self;

    /* From tree_link(). */
    uint64_t total;
    uint32_t depth, count; /* of the nodes from it down */
};

typedef struct tree {
    uint32_t size;
    struct node *nodes; /* the first stands above the outermost */
    uint32_t *order;    /* each comes before its children, and they before its next sibling */
} stack_tree;

/* Its nodes are blank. */
void tree_init(struct tree *tree, size_t size);
void tree_clear(struct tree *tree);

/* Siblings keep their order, unless they are to be `ranked` by their totals and names. */
void tree_link(struct tree *tree, bool ranked);

/* That of a table whose shape is SHAPE_TREE. What lies deeper than `depth_limit` counts as one
 * node. */
void tree_read(struct tree *tree, const foldt_table *table, uint32_t depth_limit);

/* The total of the least of so many greatest nodes. Others may have the same. */
uint64_t tree_threshold(const struct tree *tree, size_t nodes);

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(stack_tree, tree_clear)
