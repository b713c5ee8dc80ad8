/* Reads the flow of control in a function's assembly. */
#include "graph.h"

#include <string.h>

#define LABEL_LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.$"

struct reader {
    struct graph graph;
    struct node *node;
    GHashTable *nodes_by_label, *tables_by_label;
    GPtrArray *waiting_labels; /* for the next instruction */
    GHashTable *followed;      /* the lines whose labels have become edges */
    const struct line *end;    /* of all that is not debug information */
};

static struct node *node_at(const struct graph *graph, unsigned index)
{
    return index < graph->nodes->len ? graph->nodes->pdata[index] : NULL;
}

static void start_node(struct reader *reader, const struct line *start, bool follows_call)
{
    if (reader->node)
        reader->node->end = start;
    reader->node = g_new(struct node, 1);
    *reader->node = (struct node){.start = start,
                                  .positions = g_array_new(false, false, sizeof(struct position)),
                                  .edges = g_array_new(false, false, sizeof(struct edge)),
                                  .does_nothing = true,
                                  .follows_call = follows_call};
    g_ptr_array_add(reader->graph.nodes, reader->node);
}

static bool is_heading(const struct line *line)
{
    return !line->is_inline && line->word == line->start &&
           (starts(line, "# BLOCK ") || starts(line, "# %bb.") ||
            (starts(line, ".LBB") && contains(line->word, line->operands, "_")));
}

/* Without any prefix. */
static const char *mnemonic(const struct line *line)
{
    bool has_prefix = starts(line, "notrack") || starts(line, "bnd") || starts(line, "rep");
    return has_prefix ? line->operands + strspn(line->operands, " \t;") : line->word;
}

static bool is(const struct line *line, const char *prefix)
{
    return line && strncmp(mnemonic(line), prefix, strlen(prefix)) == 0;
}

static bool ends_flow(const struct line *line)
{
    return is(line, "jmp") || is(line, "ret") || is(line, "ud2") || is(line, "hlt");
}

/* The others are the compiler's own, and always return. */
static bool is_real_call(const struct line *line)
{
    static const char *const own[] = {BLOCK_MARK, "__fentry__", "__return__", "__tls_get_addr",
                                      "TLSCALL",  "tlscall",    "mcount"};
    for (size_t i = 0; is(line, "call") && i < G_N_ELEMENTS(own); i++) {
        if (names(line, own[i]))
            return false;
    }
    return is(line, "call");
}

/* The prologue has the position of the function's brace, which is no statement. */
static void add_position(const struct graph *graph, struct node *node, struct position position)
{
    if (position.line && memcmp(&position, &graph->opening, sizeof position) != 0)
        g_array_append_val(node->positions, position);
}

static void add_instruction(struct reader *reader, const struct line *line,
                            struct position position, bool is_fresh)
{
    struct node *node = reader->node;
    struct graph *graph = &reader->graph;
    for (unsigned i = 0; i < reader->waiting_labels->len; i++)
        g_hash_table_insert(reader->nodes_by_label, reader->waiting_labels->pdata[i], node);
    g_ptr_array_set_size(reader->waiting_labels, 0);
    if (names(line, "__fentry__") && !graph->entry) {
        graph->entry = node;
        graph->entry_mark = line;
        graph->opening = position;
        graph->by_clang = *line->start != '1';
        g_array_set_size(node->positions, 0);
    }
    bool is_mark = names(line, BLOCK_MARK);
    if (is_fresh)
        add_position(graph, node, position);
    else if (!node->first)
        node->inherited = position;
    graph->first = graph->first ? graph->first : line;
    node->has_jump_apart = is_fresh && position.line && is(line, "jmp");
    node->has_position |= is_fresh;
    node->does_nothing &= is(line, "nop") || is(line, "jmp") || is_mark;
    node->mark = node->mark ? node->mark : is_mark ? line : NULL;
    node->first = node->first ? node->first : line;
    node->last = line;
    node->position = position.line ? position : node->position;
    node->may_leave |= is_real_call(line);
    if (is_real_call(line) || is(line, "j") || ends_flow(line))
        start_node(reader, line + 1, is_real_call(line));
}

static char *label_of(const struct line *line)
{
    bool is_label = !line->is_inline && line->word == line->start && starts(line, ".L") &&
                    line->operands[-1] == ':';
    return is_label ? g_strndup(line->word, (size_t)(line->operands - line->word) - 1) : NULL;
}

static bool is_datum(const struct line *line)
{
    return is_directive(line, ".long") || is_directive(line, ".quad") ||
           is_directive(line, ".uleb128");
}

static void add_label(struct reader *reader, const struct line *line, char *label)
{
    if (line + 1 < reader->end && (is_datum(line + 1) || is_directive(line + 1, ".byte")))
        g_hash_table_insert(reader->tables_by_label, label, (void *)(line + 1));
    else
        g_ptr_array_add(reader->waiting_labels, label);
}

/* gcc's comment on a block's successors comes before its last instruction. */
static void read_nodes(struct reader *reader, const struct sources *sources,
                       struct position *position)
{
    bool is_fresh = false;
    start_node(reader, reader->graph.label, false);
    for (const struct line *line = reader->graph.label; line < reader->end; line++) {
        struct node *node = reader->node;
        if (is_heading(line) && (node->first || node->heading || node->follows_call))
            start_node(reader, line, false);
        reader->node->heading = is_heading(line) ? line : reader->node->heading;
        if (starts(line, "# SUCC:") && !line->is_inline)
            node->successors = line;
        char *label = label_of(line);
        if (label)
            add_label(reader, line, label);
        is_fresh |= sources_follow(sources, line, position);
        if (is_instruction(line) || starts(line, "#APP")) {
            add_instruction(reader, line, *position, is_fresh);
            is_fresh = false;
        }
    }
    reader->node->end = reader->end;
}

/* Finds the next local label among a line's operands, and looks it up. */
static void *next_label(GHashTable *table, const struct line *line, const char **at, size_t *bytes)
{
    for (*at = *at ? *at + *bytes : line->word;
         *at < line->comment && (*at = memmem(*at, (size_t)(line->comment - *at), ".L", 2));
         *at += *bytes) {
        *bytes = strspn(*at, LABEL_LETTERS);
        g_autofree char *label = g_strndup(*at, *bytes);
        void *found = g_hash_table_lookup(table, label);
        if (found)
            return found;
    }
    return NULL;
}

static bool add_edge_of(struct reader *reader, struct node *node, const struct line *line)
{
    struct edge edge = {.line = line};
    edge.to = next_label(reader->nodes_by_label, line, &edge.label, &edge.label_bytes);
    if (edge.to)
        g_array_append_val(node->edges, edge);
    g_hash_table_add(reader->followed, (void *)line);
    return edge.to;
}

/* The table of a switch is named just before the jump through it. Several jumps that share one are
 * left alone, like a computed goto. */
static bool add_table_edges(struct reader *reader, struct node *node)
{
    const struct line *entry = NULL;
    for (const struct line *line = node->first; line <= node->last && !entry; line++) {
        const char *at = NULL;
        entry = is_instruction(line) ? next_label(reader->tables_by_label, line, &at, &(size_t){0})
                                     : NULL;
        entry = entry && next_label(reader->nodes_by_label, entry, &(const char *){0}, &(size_t){0})
                    ? entry
                    : NULL;
    }
    if (!entry || g_hash_table_contains(reader->followed, entry))
        return false;
    while (entry < reader->end && is_datum(entry) && add_edge_of(reader, node, entry))
        entry++;
    return true;
}

static void add_edges(struct reader *reader, struct node *node, struct node *next)
{
    const struct line *last = node->last;
    if (is(last, "j") && !add_edge_of(reader, node, last) &&
        !(is(last, "jmp") && add_table_edges(reader, node)))
        node->may_leave = true;
    node->may_leave |= ends_flow(last) && !is(last, "jmp");
    /* gcc knows which calls never return. */
    const struct line *known = node->successors;
    bool is_last_call = known && next && is_real_call(last) && !next->first &&
                        !contains(known->start, known->end, "FALLTHRU");
    if (next && !ends_flow(last) && !is_last_call)
        g_array_append_vals(node->edges, &(struct edge){.to = next}, 1);
}

/* The table of exceptions also has the bounds of calls, whose labels start no block. */
static void find_roots(struct reader *reader, struct node *node)
{
    for (const struct line *line = node->start; line < node->end; line++) {
        bool is_landing = is_datum(line) && (contains(line->comment, line->end, "jumps to") ||
                                             contains(line->comment, line->end, "landing pad"));
        if (g_hash_table_contains(reader->followed, line) ||
            !(is_landing || is_instruction(line) || line->is_inline ||
              (is_datum(line) && !contains(line->comment, line->end, "#"))))
            continue;
        const char *at = NULL;
        size_t bytes = 0;
        struct node *target = next_label(reader->nodes_by_label, line, &at, &bytes);
        for (; target;
             target = is_landing ? NULL : next_label(reader->nodes_by_label, line, &at, &bytes)) {
            target->is_root = true;
            target->is_landing |= is_landing;
            node->may_leave |= line->is_inline;
        }
    }
}

static void mark_reached(const struct graph *graph)
{
    g_autoptr(GPtrArray) waiting = g_ptr_array_new();
    EACH_NODE (node, graph) {
        if ((node->is_reached = node->is_root))
            g_ptr_array_add(waiting, node);
    }
    while (waiting->len > 0) {
        const struct node *node = g_ptr_array_steal_index_fast(waiting, waiting->len - 1);
        EACH_EDGE (edge, node) {
            edge->to->arrivals++;
            if (!edge->to->is_reached)
                g_ptr_array_add(waiting, edge->to);
            edge->to->is_reached = true;
        }
    }
}

/* Clears `is_only_for_exceptions` from the start on, and from each handler. */
static void mark_ordinary(const struct graph *graph)
{
    g_autoptr(GPtrArray) waiting = g_ptr_array_new();
    EACH_NODE (node, graph) {
        node->is_only_for_exceptions = node->follows_call
                                           ? !names(node->start - 1, "__cxa_begin_catch")
                                           : !node->is_root || node->is_landing;
        if (!node->is_only_for_exceptions)
            g_ptr_array_add(waiting, node);
    }
    while (waiting->len > 0) {
        const struct node *node = g_ptr_array_steal_index_fast(waiting, waiting->len - 1);
        EACH_EDGE (edge, node) {
            if (edge->to->is_only_for_exceptions)
                g_ptr_array_add(waiting, edge->to);
            edge->to->is_only_for_exceptions = false;
        }
    }
}

/* gcc gives the position of a `break`, and the like, to a block that has no mark. */
static bool starts_stretch(const struct graph *graph, const struct node *node)
{
    return node->mark || node->is_root || node->follows_call ||
           (!graph->by_clang && node->heading && node->has_position && node->does_nothing);
}

/* A node joins the stretch from which all its edges come. */
static void find_stretches(const struct graph *graph)
{
    g_autoptr(GHashTable) arrivals = g_hash_table_new(NULL, NULL);
    EACH_NODE (node, graph) {
        if (!node->is_reached)
            continue;
        if (starts_stretch(graph, node) ||
            GPOINTER_TO_UINT(g_hash_table_lookup(arrivals, node)) != node->arrivals)
            node->head = node;
        struct node *last = node->head;
        while (last != node && last->next_of_stretch)
            last = last->next_of_stretch;
        last->next_of_stretch = last == node ? NULL : node;
        EACH_EDGE (edge, node) {
            unsigned count = GPOINTER_TO_UINT(g_hash_table_lookup(arrivals, edge->to));
            if (!edge->to->head)
                edge->to->head = node->head;
            if (edge->to->head == node->head)
                g_hash_table_insert(arrivals, edge->to, GUINT_TO_POINTER(count + 1));
        }
    }
}

static const struct line *find_debug_information(const struct line *line, const struct line *end)
{
    while (line < end && (line->is_inline || !is_directive(line, ".section") ||
                          !contains(line->operands, line->comment, "debug_")))
        line++;
    return line;
}

struct graph graph_read(const struct line *label, const struct line *end,
                        const struct sources *sources, struct position *position)
{
    g_autoptr(GHashTable) nodes = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
                          tables = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
                          followed = g_hash_table_new(NULL, NULL);
    g_autoptr(GPtrArray) waiting = g_ptr_array_new();
    struct reader reader = {
        {g_ptr_array_new(), .label = label}, NULL, nodes, tables, waiting, followed,
        find_debug_information(label, end)};
    struct graph *graph = &reader.graph;
    read_nodes(&reader, sources, position);
    g_ptr_array_set_free_func(waiting, g_free);
    for (unsigned i = 0; i < graph->nodes->len; i++)
        add_edges(&reader, node_at(graph, i), node_at(graph, i + 1));
    EACH_NODE (node, graph)
        find_roots(&reader, node);
    if (graph->entry)
        graph->entry->is_root = true;
    mark_reached(graph);
    mark_ordinary(graph);
    find_stretches(graph);
    return *graph;
}

void graph_clear(struct graph *graph)
{
    EACH_NODE (node, graph) {
        g_array_unref(node->positions);
        g_array_unref(node->edges);
        g_free(node);
    }
    g_ptr_array_unref(graph->nodes);
}
