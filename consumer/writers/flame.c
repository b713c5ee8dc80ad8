/* A flame graph, as an SVG picture without scripts. Each frame's title has its figures. */
#include "base/text.h"
#include "results/tree.h"
#include "writers/format.h"

/* In pixels. */
#define WIDTH 1200
#define MARGIN 10
#define HEADING 40
#define ROW 17
#define LETTER 7
#define THINNEST 0.3

#define DRAWN_DEPTH 200

static void append_markup(GString *out, const char *text, long letters)
{
    g_autofree char *printable = text_printable(text);
    bool is_cut = g_utf8_strlen(printable, -1) > letters;
    g_autofree char *markup = g_markup_escape_text(
        printable, is_cut ? g_utf8_offset_to_pointer(printable, letters - 1) - printable : -1);
    g_string_append(g_string_append(out, markup), is_cut ? "…" : "");
}

static void append_pixels(GString *out, const char *name, double pixels)
{
    char digits[G_ASCII_DTOSTR_BUF_SIZE];
    g_string_append_printf(out, " %s=\"%s\"", name,
                           g_ascii_formatd(digits, sizeof digits, "%.1f", pixels));
}

static void append_frame(GString *out, const struct node *node, const char *unit, double scale,
                         uint64_t start, unsigned y)
{
    double x = MARGIN + (double)start * scale, width = (double)node->total * scale;
    unsigned hash = g_str_hash(node->name) * 2654435761U >> 16,
             permille = (unsigned)(1000 * width / (WIDTH - 2 * MARGIN) + 0.5);
    append_markup(g_string_append(out, "<g><title>"), node->name, G_MAXLONG);
    g_string_append_printf(out, " (%" G_GUINT64_FORMAT " ", node->total);
    append_markup(out, unit, G_MAXLONG);
    g_string_append_printf(
        out, ", %u.%u%%)</title><rect y=\"%u\" height=\"%d\" rx=\"2\" fill=\"rgb(%u,%u,%u)\"",
        permille / 10, permille % 10, y, ROW - 1, 238 + hash % 17, 140 + hash / 17 % 80,
        70 + hash / 1360 % 40);
    append_pixels(out, "x", x);
    append_pixels(out, "width", width);
    g_string_append(out, "/>");
    if (width > 4 * LETTER) {
        g_string_append_printf(out, "<text y=\"%u\"", y + ROW - 5);
        append_pixels(out, "x", x + 3);
        append_markup(g_string_append_c(out, '>'), node->name, (long)(width - 6) / LETTER);
        g_string_append(out, "</text>");
    }
    g_string_append(out, "</g>\n");
}

static bool write_flame(struct page *page, const foldt_outcome *outcome, foldt_error **error)
{
    (void)error;
    struct found_table first = page_first_table(page, outcome, SHAPE_TREE, "tree");
    const foldt_table *table = first.table;
    const char *unit = table ? table->columns[TREE_AMOUNT] : "";
    g_auto(stack_tree) tree = {0};
    if (table)
        tree_read(&tree, table, DRAWN_DEPTH);
    double scale = table ? (WIDTH - 2 * MARGIN) / (double)MAX(tree.nodes[0].total, 1) : 0;
    uint32_t deepest = 0;
    for (uint32_t i = 0; i < tree.size; i++)
        if ((double)tree.nodes[i].total * scale >= THINNEST)
            deepest = MAX(deepest, tree.nodes[i].depth);

    GString *out = page->text;
    unsigned height = HEADING + (deepest + 1) * ROW + MARGIN;
    g_string_append_printf(out,
                           "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%u\" "
                           "viewBox=\"0 0 %d %u\" font-family=\"monospace\" font-size=\"11.5\">\n"
                           "<rect width=\"100%%\" height=\"100%%\" fill=\"#fff\"/>\n<text x=\"%d\" "
                           "y=\"24\" font-size=\"16\">",
                           WIDTH, height, WIDTH, height, MARGIN);
    g_autofree char *title = table ? g_strdup_printf("%s, in %s", first.monitor, unit) : NULL;
    append_markup(out, table ? title : "no stacks", G_MAXLONG);
    g_autofree char *caveat = outcome_caveat(outcome);
    if (caveat)
        g_string_append_printf(out, "; %s", caveat);
    g_string_append(out, "</text>\n");
    uint64_t starts[DRAWN_DEPTH + 3] = {0};
    for (uint32_t place = 0; place < tree.size; place++) {
        const struct node *node = &tree.nodes[tree.order[place]];
        uint64_t start = starts[node->depth + 1] = starts[node->depth];
        starts[node->depth] += node->total;
        if ((double)node->total * scale >= THINNEST)
            append_frame(out, node, unit, scale, start, HEADING + (deepest - node->depth) * ROW);
    }
    g_string_append(out, "</svg>\n");
    return true;
}

const struct format flame_format = {.name = "flame",
                                    .extension = "flame.svg",
                                    .also = "svg",
                                    .need = &need_of_tree,
                                    .one_outcome = true,
                                    .write = write_flame};
