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
    uint32_t depth, count; /* count: the nodes in its subtree */
};

typedef struct tree {
    uint32_t size;
    struct node *nodes; /* the first is the root, above the outermost frames */
    uint32_t *order;    /* node numbers in preorder */
} stack_tree;

void tree_init(struct tree *tree, size_t size);
void tree_clear(struct tree *tree);

/* Siblings keep their order, unless they are to be `ranked` by their totals and names. */
void tree_link(struct tree *tree, bool ranked);

/* Reads a SHAPE_TREE table. The nodes below one at `depth_limit` are merged into one. */
void tree_read(struct tree *tree, const foldt_table *table, uint32_t depth_limit);

/* Keeps only the root and the `limit` greatest nodes in `order`, and returns its new length. */
uint32_t tree_prune(struct tree *tree, size_t limit);

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(stack_tree, tree_clear)
