/* Reads a checkpoint. Whatever it accepts must be safe for the decoder to go on from. */
#include "file/checkpoint.h"

struct restoring {
    struct unpacker *in;
    const struct catalog_reader *catalog;
    struct numbering base;
    uint32_t version;
    uint32_t deepest; /* of the context in hand */
    GArray *tokens;   /* of the frame in hand */
};

static void unpack_tokens(struct unpacker *in, GArray *tokens)
{
    for (size_t count = unpack_count(in, UINT32_MAX, EFFORT_RECORD); count > 0; count--)
        g_array_append_vals(tokens, &(uint64_t){unpack_u64(in)}, 1);
}

/* Turns the frame before into this one, as recorded. Returns it as it now is, without a procedure
 * if it is to be left out. */
static struct frame unpack_frame(const struct restoring *state, struct frame *recorded)
{
    struct unpacker *in = state->in;
    const struct site *site = catalog_site(state->catalog, in);
    recorded->public.call += unpack_u64(in);
    recorded->public.depth += unpack_u32(in);
    recorded->ending = (uint32_t)(recorded->ending - unpack_u32(in));
    recorded->ending |= (uint64_t)unpack_u32(in) << 32;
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
    for (size_t count = unpack_count(in, STACK_LIMIT, EFFORT_FRAME); count > 0 && !in->bad;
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
        unpack_check(in, stack_settle(stack));
        if (state->tokens->len > 0)
            context_keep_call(context, &frame.public, (const uint64_t *)state->tokens->data,
                              state->tokens->len);
    }
}

static void unpack_context(struct restoring *state, struct context *context)
{
    struct unpacker *in = state->in;
    state->deepest = unpack_u32(in);
    unpack_spend(in, (uint64_t)state->deepest * EFFORT_RECORD);
    unpack_stack(state, context);

    struct choices *choices = &context->choices;
    struct frame recorded = {0};
    choices->capacity = unpack_count(in, UINT32_MAX, EFFORT_FRAME);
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
    for (size_t count = unpack_count(in, UINT32_MAX, EFFORT_OBJECT); count > 0 && !in->bad;
         count--) {
        uint64_t base = unpack_u64(in), bytes = unpack_u64(in);
        unpack_context(state, &fibers_add(fibers, base, bytes)->context);
    }
}

static void unpack_pending(const struct restoring *state, struct thread *thread)
{
    struct unpacker *in = state->in;
    thread->time = unpack_u64(in);
    thread->size = unpack_u64(in);
    const struct site *mark = catalog_site(state->catalog, in);
    thread->mark = mark && mark->role == SITE_MARK ? mark : NULL;
    thread->valuing = unpack_number(in, VALUES_READY);
    thread->tokens = g_array_new(false, false, sizeof(uint64_t));
    unpack_tokens(in, thread->tokens);
    thread->captures = g_array_new(false, false, sizeof(struct capture));
    thread->captured = g_array_new(false, false, sizeof(uint64_t));
    for (size_t count = unpack_count(in, CAPTURE_LIMIT, EFFORT_RECORD); count > 0; count--) {
        struct capture capture = {.word = unpack_u32(in), .first_token = thread->captured->len};
        capture.caller = unpack_u32(in);
        g_array_append_val(thread->captures, capture);
        unpack_tokens(in, thread->captured);
    }
}

/* It shares the fibers of its process, if that is among `processes`. */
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

    for (size_t count = unpack_count(in, THREAD_LIMIT, EFFORT_RECORD); count > 0; count--) {
        bool lives = unpack_count(in, 1, EFFORT_THREAD);
        g_ptr_array_add(decoder->threads, lives ? unpack_thread(&state, processes) : NULL);
    }
    for (size_t count = unpack_count(in, UINT32_MAX, EFFORT_THREAD); count > 0 && !in->bad;
         count--) {
        void *token = GSIZE_TO_POINTER(unpack_u64(in));
        g_hash_table_insert(decoder->forks, token, unpack_thread(&state, NULL));
    }
    for (size_t count = unpack_count(in, LAST_WORDS_LIMIT, EFFORT_THREAD); count > 0; count--)
        g_queue_push_tail(&decoder->last_words, unpack_thread(&state, NULL));
}
