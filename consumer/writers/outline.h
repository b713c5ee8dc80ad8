/* Lays a tree out as indented text. */
#pragma once

#include "writers/format.h"

/* A terminal gets only the nodes with the greatest totals. */
void page_append_tree(struct page *page, const foldt_table *table);
