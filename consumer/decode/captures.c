/* Decodes captures. They nest, as a signal handler may run between a capture and its event. */
#include "decode/captures.h"

#include "sites/lines.h"

#define TOKEN_LIMIT (CAPTURE_LIMIT * 8192)

static struct capture *innermost(const struct thread *thread)
{
    return &g_array_index(thread->captures, struct capture, thread->captures->len - 1);
}

static void pop(struct thread *thread)
{
    g_array_set_size(thread->captured, innermost(thread)->first_token);
    g_array_set_size(thread->captures, thread->captures->len - 1);
}

void captures_take_note(struct thread *thread, enum note_type type, uint64_t payload)
{
    if (!thread->captures) {
        thread->captures = g_array_new(false, false, sizeof(struct capture));
        thread->captured = g_array_new(false, false, sizeof payload);
    }
    if (type == NOTE_NEAR_CALLER) {
        captures_take_note(thread, NOTE_CAPTURE, payload / NEAR_CALLER_LIMIT);
        captures_take_note(thread, NOTE_CALLER, payload % NEAR_CALLER_LIMIT);
        return;
    }
    /* A tail call has already begun its callee's capture. */
    if (type == NOTE_CAPTURE && captures_pending(thread) && innermost(thread)->word == payload) {
        g_array_set_size(thread->captured, innermost(thread)->first_token);
        return;
    }
    /* At the limit, the captures must be from hooks that signal handlers never returned to. */
    while (type == NOTE_CAPTURE && thread->captures->len == CAPTURE_LIMIT)
        pop(thread);
    if (type == NOTE_CAPTURE)
        g_array_append_vals(thread->captures,
                            &(struct capture){(uint32_t)payload, 0, thread->captured->len}, 1);
    else if (captures_pending(thread) && type == NOTE_CALLER)
        innermost(thread)->caller = (uint32_t)payload;
    else if (captures_pending(thread) && thread->captured->len < TOKEN_LIMIT)
        g_array_append_val(thread->captured, payload);
}

void captures_drop_below(struct thread *thread, uint32_t sp)
{
    while (captures_pending(thread) && (int32_t)(innermost(thread)->word - sp) < 0)
        pop(thread);
}

void captures_drop_all(struct thread *thread)
{
    while (captures_pending(thread))
        pop(thread);
}

/* Forgets the calls that were as deep as this one or deeper, except `keep`. */
static const struct kept_call *forget_from(struct context *context, uint32_t depth, uint64_t keep)
{
    while (context->kept_calls && context->kept_calls->len > 0) {
        const struct kept_call *last =
            &g_array_index(context->kept_calls, struct kept_call, context->kept_calls->len - 1);
        if (last->call == keep)
            return last;
        if (last->depth < depth)
            break;
        g_array_set_size(context->kept_tokens, context->kept_tokens->len - last->token_count);
        g_array_set_size(context->kept_calls, context->kept_calls->len - 1);
    }
    return NULL;
}

static struct tokens last_tokens(const GArray *all, size_t count)
{
    return (struct tokens){count ? &g_array_index(all, uint64_t, all->len - count) : NULL, count};
}

static struct tokens copy_tokens(struct scratch *scratch, struct tokens tokens)
{
    uint64_t *copy = scratch_alloc(scratch, tokens.count * sizeof *copy);
    for (size_t i = 0; i < tokens.count; i++)
        copy[i] = tokens.first[i];
    return (struct tokens){copy, tokens.count};
}

struct values *captures_values(struct decoder *decoder, struct site *site, const foldt_frame *frame,
                               struct tokens tokens, bool is_exit)
{
    struct scratch *scratch = &decoder->batch.scratch;
    struct context *context = &decoder->thread->context;
    struct values *values = scratch_alloc(scratch, sizeof *values);
    values->site = site;
    values->args = values->local_vars = (foldt_variables){0};
    values->result = is_exit ? copy_tokens(scratch, tokens) : (struct tokens){0};
    if (is_exit) {
        const struct kept_call *kept = forget_from(context, frame->depth, frame->call);
        tokens = last_tokens(context->kept_tokens, kept ? kept->token_count : 0);
    } else if (decoder->sites->wanted.value_ports & 1 << FOLDT_EXIT ||
               decoder->sites->wanted.named_ports & (1 << FOLDT_EXIT | 1 << FOLDT_EXCEPTION)) {
        forget_from(context, frame->depth, 0);
        context_keep_call(context, frame, tokens.first, tokens.count);
    }
    values->words = copy_tokens(scratch, tokens);
    return values;
}

static void attach(struct decoder *decoder, struct site *site, const struct capture *capture,
                   bool is_exit)
{
    struct batch *batch = &decoder->batch;
    const GArray *captured = decoder->thread->captured;
    foldt_frame *frame = (foldt_frame *)batch->steps[batch->count - 1].frame;
    const struct site *caller =
        capture->caller ? sites_caller(decoder->sites, capture->caller, frame->proc) : NULL;
    if (caller)
        frame->site_ = caller->number;
    batch_attach(batch, captures_values(decoder, site, frame,
                                        last_tokens(captured, captured->len - capture->first_token),
                                        is_exit));
}

void captures_claim(struct decoder *decoder, struct site *site, uint64_t record, bool has_event)
{
    struct thread *thread = decoder->thread;
    if (!captures_pending(thread) || innermost(thread)->word != (uint32_t)record)
        return;
    if (has_event)
        attach(decoder, site, innermost(thread), record_kind(record) == RECORD_EXIT);
    pop(thread);
}

/* A frame's site is its hook's, unless its call site has replaced that. */
static struct site *hook_of(struct decoder *decoder, const foldt_frame *frame)
{
    const GPtrArray *all = decoder->sites->by_number;
    struct site *own = all->pdata[frame->site_];
    if (site_is_function(own))
        return own;
    for (unsigned i = 1; i < all->len && !own->hook; i++) {
        struct site *site = all->pdata[i];
        own->hook = site_is_function(site) && site->proc == frame->proc ? site : NULL;
        decoder->cost += COST_OF_STEP;
    }
    return own->hook;
}

void captures_share(struct decoder *decoder, uint64_t record)
{
    const struct thread *thread = decoder->thread;
    const struct batch *batch = &decoder->batch;
    struct site *site = captures_pending(thread) && innermost(thread)->word == (uint32_t)record
                            ? hook_of(decoder, batch->steps[batch->count - 1].frame)
                            : NULL;
    if (site)
        attach(decoder, site, innermost(thread), true);
}

void captures_recall(struct decoder *decoder)
{
    struct batch *batch = &decoder->batch;
    const foldt_frame *frame = batch->steps[batch->count - 1].frame;
    struct site *site = decoder->sites->wanted.named_ports & 1 << FOLDT_EXCEPTION &&
                                !frame_is_probed((const struct frame *)frame)
                            ? hook_of(decoder, frame)
                            : NULL;
    if (site)
        batch_attach(batch, captures_values(decoder, site, frame, (struct tokens){0}, true));
}
