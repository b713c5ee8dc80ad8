/* Writes and reads a checkpoint. Whatever the reader accepts must be safe for the decoder. */
#include "trace/checkpoint.h"

static void pack_tokens(struct packer *out, const GArray *tokens, size_t first, size_t count)
{
    pack_count(out, count, COST_OF_RECORD);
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
    pack_number(out, (uint32_t)(before->exit_word - frame->exit_word));
    pack_number(out, frame->exit_word >> 32);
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
    pack_count(out, (size_t)(context->stack.top - context->stack.frames), COST_OF_FRAME);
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
    pack_count(out, deepest(context), COST_OF_RECORD);
    pack_stack(out, context);
    const struct choice *choices = context->choices.all;
    pack_count(out, context->choices.count, COST_OF_FRAME);
    for (size_t i = 0; i < context->choices.count; i++) {
        pack_frame(out, &choices[i].frame, i ? &choices[i - 1].frame : &no_frame);
        pack_number(out, choices[i].key);
    }
}

static void pack_fibers(struct packer *out, const struct fibers *fibers)
{
    pack_count(out, fibers ? (size_t)g_tree_nnodes(fibers->by_base) : 0, COST_OF_OBJECT);
    for (GTreeNode *node = fibers ? g_tree_node_first(fibers->by_base) : NULL; node;
         node = g_tree_node_next(node)) {
        const struct fiber *fiber = g_tree_node_value(node);
        pack_number(out, fiber->base);
        pack_number(out, fiber->bytes);
        pack_context(out, &fiber->context);
    }
}

/* The notes that were received ahead of the next event. */
static void pack_pending(struct packer *out, const struct thread *thread)
{
    pack_number(out, ATTRIBUTE_COUNT);
    for (size_t i = 0; i < ATTRIBUTE_COUNT; i++)
        pack_number(out, thread->stamps[i]);
    pack_number(out, thread->operand);
    pack_number(out, thread->mark ? thread->mark->number : 0);
    pack_number(out, thread->values_state);
    pack_tokens(out, thread->tokens, 0,
                thread->values_state == VALUES_NONE ? 0 : thread->tokens->len);
    size_t count = thread->captures ? thread->captures->len : 0;
    pack_count(out, count, COST_OF_RECORD);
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
    pack_count(out, decoder->threads->len, COST_OF_RECORD);
    for (unsigned slot = 0; slot < decoder->threads->len; slot++) {
        const struct thread *thread = decoder->threads->pdata[slot];
        pack_count(out, thread != NULL, COST_OF_THREAD);
        if (thread)
            pack_thread(out, thread, g_hash_table_add(written, thread->fibers));
    }

    GHashTableIter iterator;
    void *token = NULL, *copy = NULL;
    pack_count(out, g_hash_table_size(decoder->forks), COST_OF_THREAD);
    g_hash_table_iter_init(&iterator, decoder->forks);
    while (g_hash_table_iter_next(&iterator, &token, &copy)) {
        pack_number(out, GPOINTER_TO_SIZE(token));
        pack_thread(out, copy, true);
    }

    pack_count(out, decoder->ended_threads.length, COST_OF_THREAD);
    for (const GList *link = decoder->ended_threads.head; link; link = link->next)
        pack_thread(out, link->data, false);
}

struct restoring {
    struct unpacker *in;
    const struct catalog_reader *catalog;
    struct numbering base;
    uint32_t version;
    uint32_t deepest; /* of the current context */
    GArray *tokens;   /* of the current frame */
};

static void unpack_tokens(struct unpacker *in, GArray *tokens)
{
    for (size_t count = unpack_count(in, UINT32_MAX, COST_OF_RECORD); count > 0; count--)
        g_array_append_vals(tokens, &(uint64_t){unpack_u64(in)}, 1);
}

/* Advances *recorded from the previous frame to this one. Returns the frame as renumbered for this
 * replay, without a procedure if it is skipped. */
static struct frame unpack_frame(const struct restoring *state, struct frame *recorded)
{
    struct unpacker *in = state->in;
    const struct site *site = catalog_site(state->catalog, in);
    recorded->public.call += unpack_u64(in);
    recorded->public.depth += unpack_u32(in);
    recorded->exit_word = (uint32_t)(recorded->exit_word - unpack_u32(in));
    recorded->exit_word |= (uint64_t)unpack_u32(in) << 32;
    unpack_check(in,
                 recorded->public.depth <= state->deepest && (!site || site->proc != foldt_root()));
    struct frame frame = *recorded;
    frame.public.call += state->base.calls;
    frame.public.proc = site && site->role != SITE_SKIPPED && !in->bad ? site->proc : NULL;
    frame.public.site_ = site ? site->number : 0;
    return frame;
}

static void unpack_stack(const struct restoring *state, struct context *context)
{
    struct unpacker *in = state->in;
    struct stack *stack = &context->stack;
    struct frame recorded = {0};
    uint32_t left_out = 0;
    for (size_t count = unpack_count(in, STACK_LIMIT, COST_OF_FRAME); count > 0 && !in->bad;
         count--) {
        struct frame frame = unpack_frame(state, &recorded);
        g_array_set_size(state->tokens, 0);
        unpack_tokens(in, state->tokens);
        if (!frame.public.proc) {
            left_out++;
            continue;
        }
        frame.public.depth = frame.public.depth > left_out ? frame.public.depth - left_out : 1;
        frame.public.caller = &stack->top->public;
        stack->top = &frame;
        unpack_check(in, stack_store_frames(stack));
        if (state->tokens->len > 0)
            context_keep_call(context, &frame.public, (const uint64_t *)state->tokens->data,
                              state->tokens->len);
    }
}

static void unpack_context(struct restoring *state, struct context *context)
{
    struct unpacker *in = state->in;
    state->deepest = unpack_u32(in);
    unpack_spend(in, (uint64_t)state->deepest * COST_OF_RECORD);
    unpack_stack(state, context);

    struct choices *choices = &context->choices;
    struct frame recorded = {0};
    choices->capacity = unpack_count(in, UINT32_MAX, COST_OF_FRAME);
    choices->all = g_new(struct choice, choices->capacity);
    for (size_t i = 0; i < choices->capacity && !in->bad; i++) {
        struct frame frame = unpack_frame(state, &recorded);
        uint32_t key = unpack_u32(in);
        /* How many of its callers are now skipped shows only when it is redone. */
        if (procedures_have_globs(state->catalog->sites->procedures))
            frame.public.depth = 0;
        if (frame.public.proc)
            choices_push(choices, &frame, key);
    }
}

static void unpack_fibers(struct restoring *state, struct fibers *fibers)
{
    struct unpacker *in = state->in;
    for (size_t count = unpack_count(in, UINT32_MAX, COST_OF_OBJECT); count > 0 && !in->bad;
         count--) {
        uint64_t base = unpack_u64(in), bytes = unpack_u64(in);
        unpack_context(state, &fibers_add(fibers, base, bytes)->context);
    }
}

static void unpack_pending(const struct restoring *state, struct thread *thread)
{
    struct unpacker *in = state->in;
    if (state->version == 1)
        thread->stamps[attribute_index(FOLDT_WANT_TIME)] = unpack_u64(in);
    for (size_t i = 0, count = state->version == 1 ? 0 : unpack_number(in, ATTRIBUTE_COUNT);
         i < count; i++)
        thread->stamps[i] = unpack_u64(in);
    thread->operand = unpack_u64(in);
    const struct site *mark = catalog_site(state->catalog, in);
    thread->mark = mark && mark->role == SITE_MARK ? mark : NULL;
    thread->values_state = unpack_number(in, VALUES_READY);
    thread->tokens = g_array_new(false, false, sizeof(uint64_t));
    unpack_tokens(in, thread->tokens);
    thread->captures = g_array_new(false, false, sizeof(struct capture));
    thread->captured = g_array_new(false, false, sizeof(uint64_t));
    for (size_t count = unpack_count(in, CAPTURE_LIMIT, COST_OF_RECORD); count > 0; count--) {
        struct capture capture = {.word = unpack_u32(in), .first_token = thread->captured->len};
        capture.caller = unpack_u32(in);
        g_array_append_val(thread->captures, capture);
        unpack_tokens(in, thread->captured);
    }
}

/* Threads of one process share their fibers through `processes`, which may be NULL. */
static struct thread *unpack_thread(struct restoring *state, GHashTable *processes)
{
    struct unpacker *in = state->in;
    struct thread *thread = thread_new();
    thread->number = unpack_u32(in);
    thread->number += thread->number ? state->base.threads : 0;
    thread->process = (int32_t)unpack_u32(in);
    thread->thread_id = (int32_t)unpack_u32(in);
    thread->signal_stack = unpack_u32(in);
    thread->signal_stack_bytes = unpack_u32(in);
    if (state->version >= 2) {
        thread->own_stack = unpack_u32(in);
        thread->own_stack_bytes = unpack_u32(in);
    }
    thread->fiber = unpack_u64(in);
    unpack_context(state, &thread->context);
    unpack_context(state, &thread->own);
    unpack_pending(state, thread);

    void *process = GINT_TO_POINTER(thread->process);
    struct fibers *shared = processes ? g_hash_table_lookup(processes, process) : NULL;
    thread->fibers = shared ? g_rc_box_acquire(shared) : fibers_new(NULL);
    if (processes)
        g_hash_table_insert(processes, process, thread->fibers);
    unpack_fibers(state, thread->fibers);
    return thread;
}

void checkpoint_read(struct decoder *decoder, const struct catalog_reader *catalog,
                     struct numbering base, uint32_t version, struct unpacker *in)
{
    g_autoptr(GArray) tokens = g_array_new(false, false, sizeof(uint64_t));
    g_autoptr(GHashTable) processes = g_hash_table_new(NULL, NULL);
    struct restoring state = {in, catalog, base, version, 0, tokens};
    decoder_forget(decoder);
    decoder->events = base.events + unpack_u64(in);
    decoder->calls = base.calls + unpack_u64(in);
    decoder->thread_count = base.threads + unpack_u32(in);

    for (size_t count = unpack_count(in, THREAD_LIMIT, COST_OF_RECORD); count > 0; count--) {
        bool lives = unpack_count(in, 1, COST_OF_THREAD);
        g_ptr_array_add(decoder->threads, lives ? unpack_thread(&state, processes) : NULL);
    }
    for (size_t count = unpack_count(in, UINT32_MAX, COST_OF_THREAD); count > 0 && !in->bad;
         count--) {
        void *token = GSIZE_TO_POINTER(unpack_u64(in));
        g_hash_table_insert(decoder->forks, token, unpack_thread(&state, NULL));
    }
    for (size_t count = unpack_count(in, ENDED_THREAD_LIMIT, COST_OF_THREAD); count > 0; count--)
        g_queue_push_tail(&decoder->ended_threads, unpack_thread(&state, NULL));
}
