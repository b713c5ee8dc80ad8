/* Writes a checkpoint. */
#include "file/checkpoint.h"

static void pack_tokens(struct packer *out, const GArray *tokens, size_t first, size_t count)
{
    pack_count(out, count, EFFORT_RECORD);
    for (size_t i = first; i < first + count; i++)
        pack_number(out, g_array_index(tokens, uint64_t, i));
}

static const struct frame no_frame;

/* The differences from the frame before are small, and compress well. */
static void pack_frame(struct packer *out, const struct frame *frame, const struct frame *before)
{
    pack_number(out, frame->public.site_);
    pack_number(out, frame->public.call - before->public.call);
    pack_number(out, (uint32_t)(frame->public.depth - before->public.depth));
    pack_number(out, (uint32_t)(before->ending - frame->ending));
    pack_number(out, frame->ending >> 32);
}

static uint32_t deepest(const struct context *context)
{
    uint32_t depth = 0;
    for (const struct frame *frame = context->stack.frames; frame <= context->stack.top; frame++)
        depth = MAX(depth, frame->public.depth);
    for (size_t i = 0; i < context->choices.count; i++)
        depth = MAX(depth, context->choices.all[i].frame.public.depth);
    return depth;
}

static void pack_stack(struct packer *out, const struct context *context)
{
    const GArray *calls = context->kept_calls;
    size_t kept = 0, token = 0;
    pack_count(out, (size_t)(context->stack.top - context->stack.frames), EFFORT_FRAME);
    for (const struct frame *frame = context->stack.frames + 1; frame <= context->stack.top;
         frame++) {
        pack_frame(out, frame, frame_is_root(frame - 1) ? &no_frame : frame - 1);
        size_t count = 0;
        for (; calls && kept < calls->len && count == 0; kept++) {
            const struct kept_call *call = &g_array_index(calls, struct kept_call, kept);
            if (call->depth > frame->public.depth)
                break;
            count = call->call == frame->public.call ? call->token_count : 0;
            token += call->token_count;
        }
        pack_tokens(out, context->kept_tokens, token - count, count);
    }
}

static void pack_context(struct packer *out, const struct context *context)
{
    pack_number(out, deepest(context));
    out->effort += (uint64_t)deepest(context) * EFFORT_RECORD;
    pack_stack(out, context);
    const struct choice *choices = context->choices.all;
    pack_count(out, context->choices.count, EFFORT_FRAME);
    for (size_t i = 0; i < context->choices.count; i++) {
        pack_frame(out, &choices[i].frame, i ? &choices[i - 1].frame : &no_frame);
        pack_number(out, choices[i].key);
    }
}

static void pack_fibers(struct packer *out, const struct fibers *fibers)
{
    pack_count(out, fibers ? (size_t)g_tree_nnodes(fibers->by_base) : 0, EFFORT_OBJECT);
    for (GTreeNode *node = fibers ? g_tree_node_first(fibers->by_base) : NULL; node;
         node = g_tree_node_next(node)) {
        const struct fiber *fiber = g_tree_node_value(node);
        pack_number(out, fiber->base);
        pack_number(out, fiber->bytes);
        pack_context(out, &fiber->context);
    }
}

/* What has come ahead of an event that is still to come. */
static void pack_pending(struct packer *out, const struct thread *thread)
{
    pack_number(out, thread->time);
    pack_number(out, thread->size);
    pack_number(out, thread->mark ? thread->mark->number : 0);
    pack_number(out, thread->valuing);
    pack_tokens(out, thread->tokens, 0, thread->valuing == VALUES_NONE ? 0 : thread->tokens->len);
    size_t count = thread->captures ? thread->captures->len : 0;
    pack_count(out, count, EFFORT_RECORD);
    for (size_t i = 0; i < count; i++) {
        const struct capture *capture = &g_array_index(thread->captures, struct capture, i);
        size_t end = i + 1 < count ? capture[1].first_token : thread->captured->len;
        pack_number(out, capture->word);
        pack_number(out, capture->caller);
        pack_tokens(out, thread->captured, capture->first_token, end - capture->first_token);
    }
}

static void pack_thread(struct packer *out, const struct thread *thread, bool with_fibers)
{
    pack_number(out, thread->number);
    pack_number(out, (uint32_t)thread->process);
    pack_number(out, (uint32_t)thread->thread_id);
    pack_number(out, thread->signal_stack);
    pack_number(out, thread->signal_stack_bytes);
    pack_number(out, thread->own_stack);
    pack_number(out, thread->own_stack_bytes);
    pack_number(out, thread->fiber);
    pack_context(out, &thread->context);
    pack_context(out, &thread->own);
    pack_pending(out, thread);
    pack_fibers(out, with_fibers ? thread->fibers : NULL);
}

void checkpoint_write(const struct decoder *decoder, struct packer *out)
{
    pack_number(out, decoder->events);
    pack_number(out, decoder->calls);
    pack_number(out, decoder->thread_count);

    g_autoptr(GHashTable) written = g_hash_table_new(NULL, NULL);
    pack_count(out, decoder->threads->len, EFFORT_RECORD);
    for (unsigned slot = 0; slot < decoder->threads->len; slot++) {
        const struct thread *thread = decoder->threads->pdata[slot];
        pack_count(out, thread != NULL, EFFORT_THREAD);
        if (thread)
            pack_thread(out, thread, g_hash_table_add(written, thread->fibers));
    }

    GHashTableIter iterator;
    void *token = NULL, *copy = NULL;
    pack_count(out, g_hash_table_size(decoder->forks), EFFORT_THREAD);
    g_hash_table_iter_init(&iterator, decoder->forks);
    while (g_hash_table_iter_next(&iterator, &token, &copy)) {
        pack_number(out, GPOINTER_TO_SIZE(token));
        pack_thread(out, copy, true);
    }

    pack_count(out, decoder->last_words.length, EFFORT_THREAD);
    for (const GList *link = decoder->last_words.head; link; link = link->next)
        pack_thread(out, link->data, false);
}
