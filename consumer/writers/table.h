/* Lays a table out as aligned text. */
#pragma once

#include "writers/format.h"

#define STYLE_BOLD "1"
#define STYLE_DIM "2"
#define STYLE_ALARM "1;31"
#define STYLE_BAR "36"

/* Appends text and a newline, in that style if the page has colour. */
void page_append_line(struct page *page, const char *style, const char *text);

/* Appends a value. A terminal gets its digits in groups; a file keeps them easy to parse. */
void page_append_value(const struct page *page, GString *out, foldt_value value);

/* The same, but a terminal gets a unit if the name is that of a time. */
void page_append_named(const struct page *page, GString *out, const char *name, foldt_value value);

/* The name as a new string, without "_ns" on a terminal, where times carry their unit. */
char *page_title(const struct page *page, const char *name);

/* How many of `height` rows the page shows, and the note on those left out. */
size_t page_rows(const struct page *page, size_t height);
void page_append_rest(struct page *page, size_t rows, size_t height);

/* A terminal gets bars, and only the first rows of a long table. */
void page_append_table(struct page *page, const foldt_table *table);

/* A row whose table is not known in advance, and so has columns of a fixed width. */
void append_streamed_row(GString *out, const char *const *columns, const foldt_value *values,
                         bool first);
