/* Graphs, as Graphviz's dot language and as the SVG that Graphviz lays out. */
#include "writers/graph.h"

#include <errno.h>
#include <math.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/target.h"
#include "base/text.h"

/* Laying out more takes long, and gives a picture that nobody can read. */
#define DRAWN_ARCS 150
#define FEW_ARCS 20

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

static void append_nodes(GString *out, const char *prefix, const foldt_table *graph, size_t arcs)
{
    g_autoptr(GHashTable) seen = text_table_new();
    for (size_t end = 0; end < 2 * arcs; end++) {
        foldt_value name = table_row(graph, end / 2)[end % 2];
        g_autoptr(GString) label = g_string_new(NULL);
        append_quoted(label, "", name);
        if (!g_hash_table_add(seen, g_strdup(label->str)))
            continue;
        append_quoted(g_string_append(out, "  "), prefix, name);
        g_string_append_printf(out, " [label=%s];\n", label->str);
    }
}

/* `prefix` keeps the nodes of several graphs apart. */
static void append_graph(GString *out, const char *prefix, const char *title, foldt_table *graph,
                         size_t arc_limit)
{
    size_t arcs = MIN(table_height(graph), arc_limit);
    bool is_pruned = arcs < table_height(graph);
    if (is_pruned)
        foldt_table_rank(graph);
    if (title && is_pruned)
        g_string_append_printf(out, "  label=\"%s: the %zu busiest of %zu arcs\";\n", title, arcs,
                               table_height(graph));
    else if (title)
        g_string_append_printf(out, "  label=\"%s\";\n", title);
    append_nodes(out, prefix, graph, arcs);

    long double busiest = 1;
    for (size_t row = 0; row < arcs; row++)
        busiest = MAX(busiest, value_number(table_row(graph, row)[2]));
    for (size_t row = 0; row < arcs; row++) {
        const foldt_value *arc = table_row(graph, row);
        append_quoted(g_string_append(out, "  "), prefix, arc[0]);
        append_quoted(g_string_append(out, " -> "), prefix, arc[1]);
        append_quoted(g_string_append(out, " [label="), "", arc[2]);
        int tenths = 8 + (int)(32 * sqrtl(MAX(value_number(arc[2]), 0) / busiest));
        g_string_append_printf(out, ", penwidth=%d.%d];\n", tenths / 10, tenths % 10);
    }
}

static const char opening[] =
    "digraph foldt {\n"
    "  graph [fontname=\"sans-serif\", labelloc=t, color=\"#c8d0dc\"];\n"
    "  node [fontname=\"sans-serif\", fontsize=12, shape=box,"
    " style=\"rounded,filled\", fillcolor=\"#eaf1fb\", color=\"#5578a8\"];\n"
    "  edge [fontname=\"sans-serif\", fontsize=10, color=\"#5578a8\"];\n";

static void draw(GString *out, const foldt_outcome *outcome, size_t arc_limit)
{
    g_autoptr(GArray) graphs = tables_of_shape(outcome, SHAPE_GRAPH);
    g_string_append(out, opening);
    for (unsigned i = 0; i < graphs->len; i++) {
        const struct found_table *graph = &g_array_index(graphs, struct found_table, i);
        g_autofree char *prefix = graphs->len > 1 ? g_strdup_printf("%u ", i + 1) : NULL;
        if (prefix)
            g_string_append_printf(out, "subgraph cluster_%u {\n", i + 1);
        append_graph(out, prefix, graph->monitor, graph->table, arc_limit);
        g_string_append(out, prefix ? "}\n" : "");
    }
    /* No procedure's node has a lone backslash in its name. */
    g_autofree char *caveat = outcome_caveat(outcome);
    if (caveat)
        g_string_append_printf(
            out, "  \"\\n\" [shape=plaintext, style=\"\", fontcolor=\"#b3261e\", label=\"%s\"];\n",
            caveat);
    g_string_append(out, "}\n");
}

char *graph_source(foldt_table *graph, size_t arc_limit)
{
    GString *out = g_string_new(opening);
    /* Many names fit better one above the other. */
    g_string_append_printf(out,
                           "  graph [bgcolor=transparent, ranksep=0.2, %s];\n  node "
                           "[height=0.3];\n  edge [arrowsize=0.7];\n",
                           table_height(graph) > FEW_ARCS ? "rankdir=LR, nodesep=0.12"
                                                          : "nodesep=0.5");
    append_graph(out, NULL, NULL, graph, arc_limit);
    return g_string_free(g_string_append(out, "}\n"), false);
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

bool graph_lay_out(GString *out, const char *source, foldt_error **error)
{
    int fd = memfd_create("foldt-graph", MFD_CLOEXEC);
    bool drawn = fd >= 0 && write_fully(fd, source, strlen(source), -1) == strlen(source)
                     ? lay_out(out, fd, error)
                     : fail(error, "cannot pass the graph to dot: %s", g_strerror(errno));
    if (fd >= 0)
        close(fd);
    return drawn;
}

static bool write_svg(struct page *page, const foldt_outcome *outcome, foldt_error **error)
{
    g_autoptr(GString) dot = g_string_new(NULL);
    draw(dot, outcome, DRAWN_ARCS);
    return graph_lay_out(page->text, dot->str, error);
}

const struct format dot_format = {
    .name = "dot", .extension = "dot", .need = &need_of_graph, .write = write_dot};

const struct format svg_format = {.name = "svg",
                                  .extension = "svg",
                                  .need = &need_of_graph,
                                  .one_outcome = true,
                                  .program = "dot",
                                  .package = "graphviz",
                                  .write = write_svg};
