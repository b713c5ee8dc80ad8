/* Contexts, and the fibers of a process. */
#include "decode/context.h"

void context_init(struct context *context)
{
    *context = (struct context){0};
    stack_init(&context->stack);
}

void context_clear(struct context *context)
{
    stack_clear(&context->stack);
    choices_clear(&context->choices);
    g_clear_pointer(&context->kept_calls, g_array_unref);
    g_clear_pointer(&context->kept_tokens, g_array_unref);
    g_clear_pointer(&context->starts, g_array_unref);
}

void context_keep_call(struct context *context, const foldt_frame *frame, const uint64_t *tokens,
                       size_t count)
{
    if (!context->kept_calls) {
        context->kept_calls = g_array_new(false, false, sizeof(struct kept_call));
        context->kept_tokens = g_array_new(false, false, sizeof(uint64_t));
    }
    g_array_append_vals(context->kept_calls,
                        &(struct kept_call){frame->call, frame->depth, (uint32_t)count}, 1);
    g_array_append_vals(context->kept_tokens, tokens, (unsigned)count);
}

struct context context_copy(const struct context *context)
{
    return (struct context){stack_copy(&context->stack),
                            choices_copy(&context->choices),
                            context->kept_calls ? g_array_copy(context->kept_calls) : NULL,
                            context->kept_tokens ? g_array_copy(context->kept_tokens) : NULL,
                            context->starts ? g_array_copy(context->starts) : NULL,
                            context->start_count};
}

size_t context_bytes(const struct context *context)
{
    return sizeof *context + context->stack.capacity * sizeof(struct frame) +
           context->choices.capacity * sizeof(struct choice) +
           (context->kept_calls ? context->kept_calls->len * sizeof(struct kept_call) +
                                      context->kept_tokens->len * sizeof(uint64_t)
                                : 0);
}

static int by_address(const void *a, const void *b, void *unused)
{
    (void)unused;
    return ((uintptr_t)a > (uintptr_t)b) - ((uintptr_t)a < (uintptr_t)b);
}

static void fiber_free(void *data)
{
    context_clear(&((struct fiber *)data)->context);
    g_free(data);
}

static gboolean copy_fiber(void *base, void *data, void *tree)
{
    struct fiber *copy = g_memdup2(data, sizeof *copy);
    copy->context = context_copy(&copy->context);
    g_tree_insert(tree, base, copy);
    return false;
}

struct fibers *fibers_new(const struct fibers *model)
{
    struct fibers *fibers = g_rc_box_new(struct fibers);
    fibers->by_base = g_tree_new_full(by_address, NULL, NULL, fiber_free);
    if (model)
        g_tree_foreach(model->by_base, copy_fiber, fibers->by_base);
    return fibers;
}

static void fibers_clear(void *fibers)
{
    g_tree_unref(((struct fibers *)fibers)->by_base);
}

void fibers_release(struct fibers *fibers)
{
    g_rc_box_release_full(fibers, fibers_clear);
}

size_t fibers_bytes(const struct fibers *fibers)
{
    size_t bytes = 0;
    for (GTreeNode *node = g_tree_node_first(fibers->by_base); node; node = g_tree_node_next(node))
        bytes += context_bytes(&((const struct fiber *)g_tree_node_value(node))->context);
    return bytes;
}

static struct fiber *last_starting_by(const struct fibers *fibers, uint64_t address)
{
    GTreeNode *node = g_tree_upper_bound(fibers->by_base, (void *)address);
    node = node ? g_tree_node_previous(node) : g_tree_node_last(fibers->by_base);
    return node ? g_tree_node_value(node) : NULL;
}

void fibers_remove(struct fibers *fibers, uint64_t base, uint64_t bytes)
{
    for (const struct fiber *old; bytes && (old = last_starting_by(fibers, base + bytes - 1)) &&
                                  old->base + old->bytes > base;)
        g_tree_remove(fibers->by_base, (void *)old->base);
}

struct fiber *fibers_add(struct fibers *fibers, uint64_t base, uint64_t bytes)
{
    fibers_remove(fibers, base, bytes);
    struct fiber *fiber = g_new(struct fiber, 1);
    *fiber = (struct fiber){.base = base, .bytes = bytes};
    context_init(&fiber->context);
    g_tree_insert(fibers->by_base, (void *)base, fiber);
    return fiber;
}

struct fiber *fibers_around(const struct fibers *fibers, uint64_t address)
{
    struct fiber *fiber = last_starting_by(fibers, address);
    return fiber && address - fiber->base < fiber->bytes ? fiber : NULL;
}

struct fiber *fibers_from(const struct fibers *fibers, uint64_t base)
{
    GTreeNode *node = g_tree_lower_bound(fibers->by_base, (void *)base);
    return node ? g_tree_node_value(node) : NULL;
}
