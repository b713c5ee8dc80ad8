/* Graphs, as Graphviz's dot language and as the SVG that Graphviz lays out. */
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <sys/mman.h>
#include <unistd.h>

#include "writers/format.h"

/* Laying out more takes long, and gives a picture that nobody can read. */
#define DRAWN_ARCS 150

struct drawing {
    GString *out;
    size_t arc_limit;
    unsigned number; /* of the graph, if there are several; else zero */
};

/* In a label, a backslash starts an escape and an ampersand an entity. */
static void append_quoted(GString *out, const char *prefix, foldt_value value)
{
    g_autoptr(GString) text = g_string_new(prefix);
    value_append(text, value);
    g_string_replace(text, "\\", "\\\\", 0);
    g_string_replace(text, "\"", "\\\"", 0);
    g_string_replace(text, "&", "&amp;", 0);
    g_string_append_printf(out, "\"%s\"", text->str);
}

static void append_node(const struct drawing *drawing, foldt_value name)
{
    g_autofree char *prefix = drawing->number ? g_strdup_printf("%u ", drawing->number) : NULL;
    append_quoted(drawing->out, prefix, name);
}

static void append_nodes(const struct drawing *drawing, const foldt_table *graph, size_t arcs)
{
    g_autoptr(GHashTable) seen = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    for (size_t end = 0; end < 2 * arcs; end++) {
        foldt_value name = table_row(graph, end / 2)[end % 2];
        GString *label = g_string_new(NULL);
        append_quoted(label, "", name);
        const char *text = label->str;
        if (!g_hash_table_add(seen, g_string_free(label, false)))
            continue;
        g_string_append(drawing->out, "  ");
        append_node(drawing, name);
        g_string_append_printf(drawing->out, " [label=%s];\n", text);
    }
}

static void append_graph(const struct drawing *drawing, const char *title, foldt_table *graph)
{
    GString *out = drawing->out;
    size_t arcs = MIN(table_height(graph), drawing->arc_limit);
    g_autofree char *caption =
        arcs < table_height(graph)
            ? g_strdup_printf("%s: the %zu busiest of %zu arcs", title, arcs, table_height(graph))
            : g_strdup(title);
    if (arcs < table_height(graph))
        foldt_table_rank(graph);
    g_string_append_printf(out, "  label=\"%s\";\n", caption);
    append_nodes(drawing, graph, arcs);

    long double busiest = 1;
    for (size_t row = 0; row < arcs; row++)
        busiest = MAX(busiest, value_number(table_row(graph, row)[2]));
    for (size_t row = 0; row < arcs; row++) {
        const foldt_value *arc = table_row(graph, row);
        g_string_append(out, "  ");
        append_node(drawing, arc[0]);
        g_string_append(out, " -> ");
        append_node(drawing, arc[1]);
        g_string_append(out, " [label=");
        append_quoted(out, "", arc[2]);
        int tenths = 8 + (int)(32 * sqrtl(MAX(value_number(arc[2]), 0) / busiest));
        g_string_append_printf(out, ", penwidth=%d.%d];\n", tenths / 10, tenths % 10);
    }
}

static void draw(GString *out, const foldt_outcome *outcome, size_t arc_limit)
{
    g_autoptr(GPtrArray) graphs = g_ptr_array_new();
    g_autoptr(GPtrArray) titles = g_ptr_array_new();
    for (unsigned i = 0; i < outcome->results->len; i++) {
        const foldt_result *result = outcome->results->pdata[i];
        for (unsigned j = 0; j < result->fields->len; j++) {
            foldt_table *table = result_field(result, j)->table;
            if (table && table->is_graph) {
                g_ptr_array_add(graphs, table);
                g_ptr_array_add(titles, (char *)result->monitor);
            }
        }
    }
    g_string_append(out, "digraph foldt {\n"
                         "  graph [fontname=\"sans-serif\", labelloc=t, color=\"#c8d0dc\"];\n"
                         "  node [fontname=\"sans-serif\", fontsize=12, shape=box,"
                         " style=\"rounded,filled\", fillcolor=\"#eaf1fb\", color=\"#5578a8\"];\n"
                         "  edge [fontname=\"sans-serif\", fontsize=10, color=\"#5578a8\"];\n");
    for (unsigned i = 0; i < graphs->len; i++) {
        struct drawing drawing = {out, arc_limit, graphs->len > 1 ? i + 1 : 0};
        if (drawing.number)
            g_string_append_printf(out, "subgraph cluster_%u {\n", drawing.number);
        append_graph(&drawing, titles->pdata[i], graphs->pdata[i]);
        g_string_append(out, drawing.number ? "}\n" : "");
    }
    if (outcome->lost)
        g_string_append_printf(
            out,
            "  \"\\n\" [shape=plaintext, style=\"\", fontcolor=\"#b3261e\", label=\"%" PRIu64
            " events were lost\"];\n",
            outcome->lost);
    g_string_append(out, "}\n");
}

static bool write_dot(struct page *page, const foldt_outcome *outcome, foldt_error **error)
{
    (void)error;
    draw(page->text, outcome, SIZE_MAX);
    return true;
}

static bool lay_out(GString *out, int fd, foldt_error **error)
{
    g_autofree char *path = g_strdup_printf("/proc/%d/fd/%d", getpid(), fd);
    const char *argv[] = {svg_format.program, "-Tsvg", path, NULL};
    g_autofree char *svg = NULL, *messages = NULL;
    g_autoptr(GError) cause = NULL;
    int status = 0;
    if (!g_spawn_sync(NULL, (char **)argv, NULL, G_SPAWN_SEARCH_PATH, NULL, NULL, &svg, &messages,
                      &status, &cause))
        return fail(error, "cannot draw the graph: %s", cause->message);
    if (status != 0)
        return fail(error, "dot cannot draw the graph: %s", g_strchomp(messages));
    g_string_append(out, svg);
    return true;
}

static bool write_svg(struct page *page, const foldt_outcome *outcome, foldt_error **error)
{
    g_autoptr(GString) dot = g_string_new(NULL);
    draw(dot, outcome, DRAWN_ARCS);
    int fd = memfd_create("foldt-graph", MFD_CLOEXEC);
    bool drawn = fd >= 0 && write(fd, dot->str, dot->len) == (ssize_t)dot->len
                     ? lay_out(page->text, fd, error)
                     : fail(error, "cannot pass the graph to dot: %s", g_strerror(errno));
    if (fd >= 0)
        close(fd);
    return drawn;
}

const struct format dot_format = {
    .name = "dot", .extension = "dot", .needs_graph = true, .write = write_dot};

const struct format svg_format = {.name = "svg",
                                  .extension = "svg",
                                  .needs_graph = true,
                                  .one_outcome = true,
                                  .program = "dot",
                                  .package = "graphviz",
                                  .write = write_svg};
