/* A site lies on a way from one stretch to another. If that falls through, the site is in between.
 * Otherwise its jumps are sent to a site at the start of the stretch, which all others jump past.
 */
#include "blocks.h"

#include <ringbuf/blocks.h>
#include <string.h>

#include "decisions.h"
#include "entering.h"
#include "function.h"
#include "positions.h"

struct placer {
    struct blocks blocks;
    struct sources *sources;
    const struct graph *graph;
    struct entering *entering;
    GHashTable *detours; /* for a head, the numbers of the sites that its ways have there */
    unsigned sites, decisions;
};

static void free_string(void *text)
{
    g_string_free(text, true);
}

G_GNUC_PRINTF(3, 4)
static void insert(struct placer *placer, const struct line *line, const char *format, ...)
{
    GString *text = g_hash_table_lookup(placer->blocks.insertions, line);
    if (!text)
        g_hash_table_insert(placer->blocks.insertions, (void *)line, text = g_string_new(NULL));
    va_list arguments;
    va_start(arguments, format);
    g_string_append_printf(text, "%s", text->len ? "; " : "");
    g_string_append_vprintf(text, format, arguments);
    va_end(arguments);
}

/* Only optimized code keeps the flags from one block to the next. */
static bool needs_flags(const struct node *node)
{
    static const char *const readers[] = {"set",   "cmov", "fcmov", "adc", "sbb",
                                          "pushf", "lahf", "rcl",   "rcr", "adox"};
    for (int steps = 0; steps < 8; steps++) {
        for (const struct line *line = node->start; line < node->end; line++) {
            if (!is_instruction(line))
                continue;
            if (starts(line, "call") || starts(line, "ret") || starts(line, "cmp") ||
                starts(line, "test"))
                return false;
            for (size_t i = 0; i < G_N_ELEMENTS(readers); i++) {
                if (starts(line, readers[i]))
                    return true;
            }
        }
        if (node->edges->len != 1)
            return node->edges->len > 1;
        node = g_array_index(node->edges, struct edge, 0).to;
    }
    return true;
}

/* Adds a site that the code of `next` follows. */
static void insert_site(struct placer *placer, const struct line *line, unsigned number,
                        const struct node *next)
{
    bool is_at_mark = next->mark && starts(next->mark, "call") &&
                      (next->first == next->mark || line == next->mark);
    bool keeps_flags = !is_at_mark && !next->follows_call && !next->is_landing &&
                       next != placer->graph->entry && needs_flags(next);
    insert(placer, line, ".Lfoldt_way%u: %scall %s; .Lfoldt_block%u:%s", number,
           keeps_flags ? "pushfq; " : "", is_at_mark ? "foldt_block" : "foldt_saving_block", number,
           keeps_flags ? " popfq" : "");
}

/* Before its first instruction, and so after the directives that describe its frame. */
static const struct line *start_of_code(const struct node *node)
{
    return !node->first ? node->end : starts(node->first, "endbr") ? node->first + 1 : node->first;
}

static bool goes_on_for_sure(const struct placer *placer, const struct node *head)
{
    EACH_OF_STRETCH (node, head) {
        if (node->may_leave)
            return false;
    }
    const GPtrArray *ways = entering_ways(placer->entering, head);
    return ways->len == 1 && !((struct node *)ways->pdata[0])->starts_endless_loop;
}

struct block {
    GArray *lines, *entered;
};

/* A root has a site of its own, which stands for every way to it. */
static struct block follow(const struct placer *placer, const struct node *from,
                           const struct node *to)
{
    struct block block = {g_array_new(false, false, sizeof(struct position)),
                          g_array_new(false, false, sizeof(struct position))};
    while (!from || !to->is_root) {
        const GArray *lines = entering_lines(placer->entering, to);
        g_array_append_vals(block.lines, lines->data, lines->len);
        entering_follow(placer->entering, from, to, block.entered);
        if (!goes_on_for_sure(placer, to))
            break;
        from = to;
        to = entering_ways(placer->entering, to)->pdata[0];
    }
    return block;
}

static void write_lines(struct placer *placer, const GArray *lines, bool may_exclude)
{
    g_autoptr(GString) numbers = g_string_new(NULL);
    unsigned count = 0;
    for (unsigned i = 0; i < lines->len; i++) {
        struct position line = g_array_index(lines, struct position, i);
        if (may_exclude && sources_exclude(placer->sources, line, false))
            continue;
        g_string_append_printf(numbers, ",%u,%u", line.file, line.line);
        count++;
    }
    g_string_append_printf(placer->blocks.table, "; .uleb128 %u%s", count, numbers->str);
}

static unsigned write_site(struct placer *placer, enum table_entry entry, struct block block)
{
    g_string_append_printf(placer->blocks.table, "\n.byte %d; .quad .Lfoldt_block%u", entry,
                           placer->sites);
    write_lines(placer, block.lines, false);
    write_lines(placer, block.entered, true);
    return placer->sites++;
}

static void block_clear(struct block *block)
{
    g_array_unref(block->lines);
    g_array_unref(block->entered);
}

/* Returns whether one of them falls through. */
static bool redirect_edges(struct placer *placer, const struct node *head, struct node *way,
                           unsigned number)
{
    bool falls = false;
    unsigned count = 0;
    EACH_OF_STRETCH (node, head) {
        EACH_EDGE (edge, node) {
            const struct line *line = edge->to == way ? edge->line : NULL;
            falls |= edge->to == way && !line;
            count += edge->to == way;
            const char *rest = edge->label + edge->label_bytes;
            if (line)
                g_hash_table_insert(placer->blocks.replacements, (void *)line,
                                    g_strdup_printf("%.*s.Lfoldt_way%u%.*s",
                                                    (int)(edge->label - line->start), line->start,
                                                    number, (int)(line->comment - rest), rest));
        }
    }
    way->arrivals -= falls ? 0 : count;
    return falls;
}

static void place_on_way(struct placer *placer, const struct node *head, struct node *way,
                         unsigned number)
{
    if (redirect_edges(placer, head, way, number)) {
        insert_site(placer,
                    way->follows_call && way->first && starts(way->first, "endbr") ? way->first + 1
                                                                                   : way->start,
                    number, way);
        return;
    }
    GPtrArray *numbers = g_hash_table_lookup(placer->detours, way);
    if (!numbers)
        g_hash_table_insert(placer->detours, way, numbers = g_ptr_array_new());
    g_ptr_array_add(numbers, GUINT_TO_POINTER(number));
}

static void place_ways(struct placer *placer, const struct node *head)
{
    const GPtrArray *ways = entering_ways(placer->entering, head);
    struct decision decision = decision_at(placer->graph, placer->sources, head, ways);
    struct position position = decision.position;
    placer->decisions += position.line > 0;
    for (unsigned i = 0; i < ways->len; i++) {
        /* `then` comes first. */
        struct node *way =
            ways->pdata[decision.is_switch || decision.then != ways->pdata[ways->len - 1]
                            ? i
                            : ways->len - 1 - i];
        struct block block = follow(placer, head, way);
        if (position.line || block.entered->len > 0)
            place_on_way(placer, head, way,
                         write_site(placer, position.line ? TABLE_BRANCH : TABLE_BLOCK, block));
        block_clear(&block);
        if (position.line)
            g_string_append_printf(placer->blocks.table, ",%d,%u,%u,%u,%u,%u,%d",
                                   decision.is_switch     ? FOLDT_SWITCH
                                   : way == decision.then ? FOLDT_THEN
                                                          : FOLDT_ELSE,
                                   position.file, position.line, position.column, placer->decisions,
                                   i + 1, sources_exclude(placer->sources, position, true));
    }
}

static void place_detours(struct placer *placer, const struct node *head)
{
    const GPtrArray *numbers = g_hash_table_lookup(placer->detours, head);
    if (!numbers)
        return;
    const struct line *line = start_of_code(head);
    unsigned last = GPOINTER_TO_UINT(numbers->pdata[numbers->len - 1]);
    for (unsigned i = 0; i < numbers->len; i++) {
        if (i > 0 || head->arrivals > 0 || head->is_root)
            insert(placer, line, "jmp .Lfoldt_past_ways%u", last);
        insert_site(placer, line, GPOINTER_TO_UINT(numbers->pdata[i]), head);
    }
    insert(placer, line, ".Lfoldt_past_ways%u:", last);
}

static void place_root(struct placer *placer, const struct node *root)
{
    struct block block = follow(placer, NULL, root);
    unsigned number = write_site(placer, TABLE_BLOCK, block);
    block_clear(&block);
    insert_site(placer, start_of_code(root), number, root);
}

/* Such a loop has no decision and no call, and so needs a site where it closes. */
static void find_endless_loops(const struct placer *placer)
{
    g_autoptr(GHashTable) walks = g_hash_table_new(NULL, NULL);
    EACH_NODE (start, placer->graph) {
        struct node *head = start;
        while (head->head == head && !g_hash_table_contains(walks, head) &&
               goes_on_for_sure(placer, head)) {
            g_hash_table_insert(walks, head, start);
            head = entering_ways(placer->entering, head)->pdata[0];
        }
        head->starts_endless_loop |= g_hash_table_lookup(walks, head) == start;
    }
}

static void place_function(struct placer *placer, const struct graph *graph)
{
    placer->graph = graph;
    positions_mend(graph, placer->sources);
    placer->entering = entering_new(graph);
    placer->decisions = 0;
    find_endless_loops(placer);
    /* A local label is the function's own address, even if the linker drops its code. The .reloc
     * keeps the note from one that collects unused sections. */
    insert(placer, graph->first, ".Lfoldt_function%u: .reloc ., R_X86_64_NONE, foldt_note_blocks",
           placer->sites);
    g_string_append_printf(placer->blocks.table, "\n.byte %d; .quad .Lfoldt_function%u; .byte %d",
                           TABLE_FUNCTION, placer->sites,
                           sources_exclude(placer->sources, graph->opening, false));
    struct block first = follow(placer, NULL, graph->entry);
    unsigned number = write_site(placer, TABLE_BLOCK, first);
    block_clear(&first);
    EACH_NODE (node, graph) {
        if (node->head == node && !goes_on_for_sure(placer, node))
            place_ways(placer, node);
    }
    EACH_NODE (node, graph) {
        place_detours(placer, node);
        if (node == graph->entry)
            insert_site(placer, node->mark ? node->mark : graph->entry_mark + 1, number, node);
        else if (node->is_root)
            place_root(placer, node);
    }
    entering_free(placer->entering);
}

static bool starts_function(const struct line *line)
{
    return is_function_label(line) && !contains(line->operands, line->comment, ".cold");
}

/* A naked function has no frame to call a hook in. */
static bool is_traced(const GArray *lines, const struct line *label, const struct line *end)
{
    const struct line *line = label;
    while (line < end && (line->is_inline || !starts(line, ".cfi_startproc")))
        line++;
    struct function function = study_function(lines, line, label, &(struct function){0});
    return line < end && function.is_traced && !function.is_naked;
}

struct blocks blocks_place(const GArray *lines)
{
    g_autoptr(GHashTable) detours =
        g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)g_ptr_array_unref);
    struct placer placer = {{g_hash_table_new_full(NULL, NULL, NULL, free_string),
                             g_hash_table_new_full(NULL, NULL, NULL, g_free), g_string_new(NULL)},
                            sources_new(lines),
                            .detours = detours};
    struct position position = {0};
    for (const struct line *label = (void *)lines->data, *end = NULL; label < end_of_lines(lines);
         label = end) {
        for (end = label + 1; end < end_of_lines(lines) && !starts_function(end);)
            end++;
        struct graph graph = graph_read(label, end, placer.sources, &position);
        if (graph.entry && starts_function(label) && is_traced(lines, label, end))
            place_function(&placer, &graph);
        g_hash_table_remove_all(detours);
        graph_clear(&graph);
    }
    if (placer.sites > 0) {
        g_autoptr(GString) files = g_string_new(NULL);
        g_string_printf(files, ".section " BLOCK_TABLE ", \"\", @progbits\n.byte %d\n", TABLE_UNIT);
        sources_write(placer.sources, files);
        g_string_append_c(g_string_prepend(placer.blocks.table, files->str), '\n');
    }
    sources_free(placer.sources);
    return placer.blocks;
}

void blocks_clear(struct blocks *blocks)
{
    g_hash_table_unref(blocks->insertions);
    g_hash_table_unref(blocks->replacements);
    g_string_free(blocks->table, true);
}
