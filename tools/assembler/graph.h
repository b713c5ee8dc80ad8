/* The flow of control in one function's assembly.
 *
 * The compiler has marked each of its own basic blocks with a call of __sanitizer_cov_trace_pc, and
 * has put a comment before each block of machine code. */
#pragma once

#include "sources.h"

#define BLOCK_MARK "__sanitizer_cov_trace_pc"

/* Code that is entered at its start only, up to a jump or a call. */
struct node {
    const struct line *start, *end;
    const struct line *first, *last; /* instructions; NULL if it has none */
    const struct line *mark;
    const struct line *heading;    /* the compiler's comment; NULL if this goes on from the last */
    const struct line *successors; /* gcc's comment on them, if the node ends its block */
    GArray *positions;             /* of its code */
    struct position position;      /* of its last instruction that has one */
    struct position inherited;     /* of its first, if the compiler has not given that one */
    GArray *edges;
    unsigned arrivals; /* by edges */

    bool has_position;   /* of its own */
    bool does_nothing;   /* but have its mark, and jump */
    bool has_jump_apart; /* its last position is of a jump alone */
    bool follows_call;
    bool may_leave; /* other than by an edge, or may not get to its end */
    bool is_root;   /* it is entered other than by an edge, as where an exception lands */
    bool is_landing, starts_endless_loop;
    bool is_reached;
    bool is_only_for_exceptions; /* on their way to a handler */

    /* A *stretch* is the nodes of one basic block of the source, up to any call. The compiler may
     * have made it of several, as for a switch or a comparison of real numbers. */
    struct node *head;
    struct node *next_of_stretch;
};

struct edge {
    struct node *to;
    const struct line *line; /* the jump or the entry of a table; NULL if it falls through */
    const char *label;       /* in that line */
    size_t label_bytes;
};

struct graph {
    GPtrArray *nodes;
    struct node *entry; /* NULL unless the function is traced */
    const struct line *entry_mark;
    const struct line *label, *first; /* its first instruction */
    struct position opening;          /* of the prologue */
    bool by_clang;
};

#define EACH_NODE(each, graph)                                                               \
    for (struct node **at_ = (struct node **)(graph)->nodes->pdata, *each;                   \
         at_ - (struct node **)(graph)->nodes->pdata < (graph)->nodes->len && (each = *at_); \
         at_++)

#define EACH_OF_STRETCH(node, head) \
    for (const struct node *node = (head); node; node = node->next_of_stretch)

#define EACH_EDGE(edge, node)                                          \
    for (const struct edge *edge = (struct edge *)(node)->edges->data; \
         edge && edge < &g_array_index((node)->edges, struct edge, (node)->edges->len); edge++)

/* `label` is the function's .type, and `end` follows all its code and tables. `position` is the one
 * in effect, and is brought up to `end`. */
struct graph graph_read(const struct line *label, const struct line *end,
                        const struct sources *sources, struct position *position);
void graph_clear(struct graph *graph);

/* Whether the edge leaves its stretch, or starts it again. */
static inline bool is_way_out(const struct edge *edge)
{
    return edge->to->head == edge->to;
}
