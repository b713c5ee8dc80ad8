/* A line is entered when control comes to its code from a basic block that has none of it, or goes
 * round a loop within it. */
#include "entering.h"

struct stretch {
    GArray *lines;
    GPtrArray *ways;
    const struct node *before;       /* the head of the stretch whose call it follows, or NULL */
    unsigned begin, end, ways_tried; /* of its visit by a search in depth */
};

struct entering {
    GHashTable *stretches; /* by head */
};

static struct stretch *stretch_of(const struct entering *entering, const struct node *head)
{
    return g_hash_table_lookup(entering->stretches, head);
}

static void *key_of(struct position position)
{
    return (void *)((uintptr_t)position.file << 32 | position.line);
}

static struct position line_at(const GArray *lines, unsigned index)
{
    return g_array_index(lines, struct position, index);
}

static bool has_line(const GArray *lines, struct position line)
{
    for (unsigned i = 0; i < lines->len; i++) {
        if (key_of(line_at(lines, i)) == key_of(line))
            return true;
    }
    return false;
}

/* Whether its basic block has had code of the line by its end. */
static bool belongs(const struct entering *entering, const struct node *head, struct position line)
{
    const struct stretch *stretch = stretch_of(entering, head);
    while (stretch->before && !has_line(stretch->lines, line))
        stretch = stretch_of(entering, stretch->before);
    return has_line(stretch->lines, line);
}

static void stretch_free(void *data)
{
    struct stretch *stretch = data;
    g_array_unref(stretch->lines);
    g_ptr_array_unref(stretch->ways);
    g_free(stretch);
}

static int by_code(const void *left, const void *right)
{
    const struct node *a = *(struct node *const *)left, *b = *(struct node *const *)right;
    return (a->start > b->start) - (a->start < b->start);
}

static void add_stretch(struct entering *entering, const struct node *head,
                        const struct node *previous)
{
    struct stretch *stretch = g_new0(struct stretch, 1);
    stretch->lines = g_array_new(false, false, sizeof(struct position));
    stretch->ways = g_ptr_array_new();
    stretch->before = head->follows_call && previous ? previous->head : NULL;
    g_hash_table_insert(entering->stretches, (void *)head, stretch);
    EACH_OF_STRETCH (node, head) {
        for (unsigned i = 0; i < node->positions->len && !node->is_only_for_exceptions; i++) {
            if (!has_line(stretch->lines, line_at(node->positions, i)))
                g_array_append_val(stretch->lines,
                                   g_array_index(node->positions, struct position, i));
        }
        EACH_EDGE (edge, node) {
            if (is_way_out(edge) && !g_ptr_array_find(stretch->ways, edge->to, NULL))
                g_ptr_array_add(stretch->ways, edge->to);
        }
    }
    g_ptr_array_sort(stretch->ways, by_code);
}

/* Without recursion, since generated code may have very long functions. */
static void search_in_depth(const struct entering *entering, const struct node *root,
                            unsigned *clock)
{
    g_autoptr(GPtrArray) path = g_ptr_array_new();
    g_ptr_array_add(path, stretch_of(entering, root));
    while (path->len > 0) {
        struct stretch *top = path->pdata[path->len - 1];
        top->begin = top->begin ? top->begin : ++*clock;
        if (top->ways_tried < top->ways->len) {
            struct stretch *next = stretch_of(entering, top->ways->pdata[top->ways_tried++]);
            if (!next->begin)
                g_ptr_array_add(path, next);
        } else {
            top->end = top->end ? top->end : ++*clock;
            g_ptr_array_set_size(path, (int)path->len - 1);
        }
    }
}

struct entering *entering_new(const struct graph *graph)
{
    struct entering *entering = g_new(struct entering, 1);
    entering->stretches = g_hash_table_new_full(NULL, NULL, NULL, stretch_free);
    const struct node *previous = NULL;
    EACH_NODE (node, graph) {
        if (node->head == node)
            add_stretch(entering, node, previous);
        previous = node;
    }
    unsigned clock = 0;
    EACH_NODE (node, graph) {
        if (node->is_root)
            search_in_depth(entering, node, &clock);
    }
    return entering;
}

void entering_free(struct entering *entering)
{
    g_hash_table_unref(entering->stretches);
    g_free(entering);
}

const GPtrArray *entering_ways(const struct entering *entering, const struct node *head)
{
    return stretch_of(entering, head)->ways;
}

const GArray *entering_lines(const struct entering *entering, const struct node *head)
{
    return stretch_of(entering, head)->lines;
}

/* Whether the way leads back, and control can get from its end to its start within the line. */
static bool closes_loop(const struct entering *entering, const struct node *from,
                        const struct node *to, struct position line)
{
    const struct stretch *later = stretch_of(entering, from), *earlier = stretch_of(entering, to);
    if (earlier->begin > later->begin || earlier->end < later->end)
        return false;
    g_autoptr(GHashTable) seen = g_hash_table_new(NULL, NULL);
    g_autoptr(GPtrArray) waiting = g_ptr_array_new();
    g_ptr_array_add(waiting, (void *)to);
    while (waiting->len > 0) {
        const struct node *head = g_ptr_array_steal_index_fast(waiting, waiting->len - 1);
        if (head == from)
            return true;
        if (belongs(entering, head, line) && g_hash_table_add(seen, (void *)head))
            g_ptr_array_extend(waiting, stretch_of(entering, head)->ways, NULL, NULL);
    }
    return false;
}

/* Whether the stretch goes on with a line that the one before it had begun. */
static bool goes_on_with(const struct entering *entering, const struct node *from,
                         const struct node *to, struct position line)
{
    return from && belongs(entering, from, line) && !closes_loop(entering, from, to, line);
}

void entering_follow(const struct entering *entering, const struct node *from,
                     const struct node *to, GArray *entered)
{
    const GArray *lines = entering_lines(entering, to);
    for (unsigned i = 0; i < lines->len; i++) {
        struct position line = line_at(lines, i);
        if (!goes_on_with(entering, from, to, line))
            g_array_append_val(entered, line);
    }
}
