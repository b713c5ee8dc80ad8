/* Each context has the starts of its open calls, outermost first. So a duration holds across
 * slices, forks and switches of fiber. */
#include "decode/durations.h"

static struct start *start_at(const struct context *context, size_t index)
{
    return &g_array_index(context->starts, struct start, index);
}

/* Deeper calls that are still there have ended in a gap. */
static void begin(struct context *context, const foldt_frame *frame, uint64_t time)
{
    while (context->start_count > 0 &&
           start_at(context, context->start_count - 1)->depth >= frame->depth)
        context->start_count--;
    if (context->start_count == context->starts->len)
        g_array_set_size(context->starts, 2 * context->starts->len + 8);
    *start_at(context, context->start_count++) = (struct start){frame->call, time, frame->depth};
}

/* A probe's box may end from under other calls. */
static uint64_t since(struct context *context, const foldt_frame *frame, uint64_t time, bool ends)
{
    for (size_t i = context->start_count; i-- > 0 && start_at(context, i)->depth >= frame->depth;) {
        const struct start *start = start_at(context, i);
        if (start->call != frame->call)
            continue;
        context->start_count -= ends && i + 1 == context->start_count;
        return time > start->time ? time - start->time : 0;
    }
    return FOLDT_NO_DURATION;
}

void durations_fill(struct decoder *decoder)
{
    struct batch *batch = &decoder->batch;
    struct context *context = &decoder->thread->context;
    batch->has_durations = decoder->sites->wanted.attributes & FOLDT_WANT_TIME;
    if (!batch->has_durations) /* as with --allow-missing */
        return;
    if (!context->starts)
        context->starts = g_array_new(false, false, sizeof(struct start));
    size_t clock = attribute_index(FOLDT_WANT_TIME);
    for (size_t rank = 0; rank < batch->count; rank++) {
        const struct foldt_step *step = &batch->steps[rank];
        enum foldt_port port = (uint8_t)step->bits;
        uint64_t time =
            rank < batch->stamped ? batch->stamps[clock][rank] : decoder->thread->stamps[clock];
        if (port == FOLDT_CALL || port == FOLDT_REDO)
            begin(context, step->frame, time);
        batch->durations[rank] =
            since(context, step->frame, time,
                  port == FOLDT_EXIT || port == FOLDT_FAIL || port == FOLDT_EXCEPTION);
    }
}
