/* The slow paths of <foldt/stacks.h>, and its results. */
#include "fold/stacks.h"

#include "results/tree.h"

#define OUTER_FRAMES 8
#define INNER_FRAMES 24

/* Points `memos` at this thread's array in `other_memos`. */
static void switch_thread(foldt_stacks *stacks, uint32_t thread_slot, size_t depth)
{
    foldt_array *memos = foldt_array_at(&stacks->other_memos, thread_slot, foldt_array);
    stacks->memos = foldt_array_at(memos, depth + 1, struct foldt_stack_memo) - (depth + 1);
    stacks->depths = memos->length - 1;
    stacks->thread_slot = thread_slot;
}

static uint32_t add_node(foldt_stacks *stacks, uint32_t caller, const foldt_procedure *proc)
{
    foldt_array nodes = {stacks->nodes, stacks->room};
    *foldt_array_at(&nodes, stacks->size, struct foldt_stack_node) =
        (struct foldt_stack_node){.proc = proc, .caller = caller};
    stacks->nodes = nodes.items;
    stacks->room = nodes.length;
    return (uint32_t)stacks->size++;
}

static uint32_t callee_of(foldt_stacks *stacks, uint32_t caller, const foldt_procedure *proc)
{
    uint32_t *known =
        foldt_map_at(&stacks->by_caller_and_proc, (uint64_t)caller << 32 | proc->id, uint32_t);
    if (!*known)
        *known = add_node(stacks, caller, proc);
    return stacks->nodes[caller].callees[proc->id % G_N_ELEMENTS(stacks->nodes->callees)] = *known;
}

uint32_t foldt_stack_with(foldt_stacks *stacks, uint32_t stack, const foldt_procedure *proc)
{
    if (stacks->size == 0)
        add_node(stacks, 0, NULL);
    return callee_of(stacks, stack, proc);
}

static bool is_numbered(const foldt_stacks *stacks, const foldt_frame *frame)
{
    return !frame->depth ||
           (frame->depth <= stacks->depths && stacks->memos[frame->depth].call == frame->call);
}

static uint32_t number_frame(foldt_stacks *stacks, uint32_t caller, const foldt_frame *frame)
{
    uint32_t number = callee_of(stacks, caller, frame->proc);
    if (frame->depth <= stacks->depths)
        stacks->memos[frame->depth] = (struct foldt_stack_memo){frame->call, number};
    return number;
}

uint32_t foldt_stack_number_slowly(foldt_stacks *stacks, const foldt_event *event)
{
    const foldt_frame *top = foldt_stack(event), *frame = top;
    if (stacks->size == 0)
        add_node(stacks, 0, NULL);
    if (top->depth >= stacks->depths || event->batch->thread_slot != stacks->thread_slot)
        switch_thread(stacks, event->batch->thread_slot, top->depth);
    if (!top->depth)
        return 0;
    if (is_numbered(stacks, top->caller))
        return number_frame(stacks, stacks->memos[top->caller->depth].stack, top);
    g_autoptr(GPtrArray) frames = g_ptr_array_new();
    for (; frame == top || !is_numbered(stacks, frame); frame = frame->caller)
        g_ptr_array_add(frames, (void *)frame);
    uint32_t number = stacks->memos[frame->depth].stack;
    for (unsigned i = frames->len; i-- > 0;)
        number = number_frame(stacks, number, frames->pdata[i]);
    return number;
}

uint32_t *stacks_merge(foldt_stacks *sum, const foldt_stacks *part)
{
    if (sum->size == 0)
        add_node(sum, 0, NULL);
    uint32_t *numbers = g_new0(uint32_t, part->size + 1);
    for (size_t i = 0; i < part->size; i++) {
        const struct foldt_stack_node *node = &part->nodes[i];
        numbers[i] = i ? callee_of(sum, numbers[node->caller], node->proc) : 0;
        foldt_stack_add(sum, numbers[i], node->count);
    }
    return numbers;
}

void foldt_merge_stacks(foldt_stacks *sum, const foldt_stacks *part)
{
    g_free(stacks_merge(sum, part));
}

/* The labels are innermost first. */
static void append_labels(GString *out, const GPtrArray *labels)
{
    g_string_append(out, labels->len ? "" : foldt_label(foldt_root()));
    for (unsigned i = labels->len; i-- > 0;) {
        g_string_append(out, i + 1 < labels->len ? " > " : "");
        if (labels->len - 1 - i == OUTER_FRAMES && i > INNER_FRAMES) {
            g_string_append_printf(out, "(%u more) > ", i + 1 - INNER_FRAMES);
            i = INNER_FRAMES - 1;
        }
        g_string_append(out, labels->pdata[i]);
    }
}

void stacks_append_frames(GString *out, const foldt_frame *frame)
{
    g_autoptr(GPtrArray) labels = g_ptr_array_new();
    for (; frame->depth; frame = frame->caller)
        g_ptr_array_add(labels, (char *)foldt_label(frame->proc));
    append_labels(out, labels);
}

const char *foldt_stack_text(const foldt_stacks *stacks, uint32_t stack)
{
    g_autoptr(GPtrArray) labels = g_ptr_array_new();
    for (; stack; stack = foldt_stack_caller(stacks, stack))
        g_ptr_array_add(labels, (char *)foldt_label(foldt_stack_proc(stacks, stack)));
    g_autoptr(GString) text = g_string_new(NULL);
    append_labels(text, labels);
    return foldt_intern(text->str);
}

static void link_stacks(struct tree *tree, const foldt_stacks *stacks)
{
    tree_init(tree, MAX(stacks->size, 1));
    for (uint32_t stack = 1; stack < stacks->size; stack++)
        tree->nodes[stack] = (struct node){.parent = stacks->nodes[stack].caller,
                                           .self = stacks->nodes[stack].count,
                                           .name = foldt_label(stacks->nodes[stack].proc)};
    tree->nodes[0].self = stacks->size ? stacks->nodes[0].count : 0;
    tree_link(tree, true);
}

void foldt_stacks_by_proc(const foldt_stacks *stacks, foldt_proc_counts *self,
                          foldt_proc_counts *total)
{
    g_auto(stack_tree) tree;
    link_stacks(&tree, stacks);
    /* For each procedure, where in tree.order its latest outermost call ends. */
    g_autoptr(GArray) ends = g_array_new(false, true, sizeof(uint32_t));
    for (uint32_t place = 1; place < tree.size; place++) {
        const struct node *node = &tree.nodes[tree.order[place]];
        uint32_t id = foldt_stack_proc(stacks, tree.order[place])->id;
        g_array_set_size(ends, MAX(ends->len, id + 1));
        foldt_add(&self->by_id, id, node->self);
        if (g_array_index(ends, uint32_t, id) > place)
            continue;
        g_array_index(ends, uint32_t, id) = place + node->count;
        foldt_add(&total->by_id, id, node->total);
    }
}

foldt_table *foldt_stacks_new(foldt_result *result, const char *name, const foldt_stacks *stacks,
                              const char *unit)
{
    foldt_table *table = foldt_tree_new(result, name, unit);
    g_auto(stack_tree) tree;
    link_stacks(&tree, stacks);
    g_autofree uint32_t *ids = g_new0(uint32_t, tree.size);
    if (tree.nodes[0].self)
        foldt_node(table, 0, foldt_root(), tree.nodes[0].self);
    for (uint32_t place = 1; place < tree.size; place++) {
        uint32_t stack = tree.order[place];
        const struct node *node = &tree.nodes[stack];
        if (node->total)
            ids[stack] =
                foldt_node(table, ids[node->parent], foldt_stack_proc(stacks, stack), node->self);
    }
    return table;
}
