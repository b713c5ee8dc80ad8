/* Decodes probes' records. Probes and hooks share the stack, but need not nest: a helper function
 * may open a box and return, and a continuation may close one from far above it. One frame is then
 * removed from under the other. */
#include "decode/probes.h"

static inline struct frame probe_frame(const struct frame *caller, foldt_frame public,
                                       uint32_t exits)
{
    public.caller = &caller->public;
    return (struct frame){public, (uint32_t)caller->exit_word | FRAME_HOOKLESS |
                                      (uint64_t)exits << FRAME_COUNT_SHIFT};
}

static inline struct frame called(const struct frame *caller, const struct site *site,
                                  uint64_t call)
{
    return probe_frame(
        caller, (foldt_frame){site->proc, NULL, call, caller->public.depth + 1, site->number}, 0);
}

/* A choice that comes from a trace's checkpoint may have no depth. */
static inline struct frame redone(const struct frame *caller, const struct frame *choice)
{
    uint32_t exits = frame_exits(choice);
    foldt_frame public = choice->public;
    public.depth = public.depth ? public.depth : caller->public.depth + 1;
    return probe_frame(caller, public, exits + (exits < INT32_MAX));
}

/* Makes no calls, leaving rare cases to decode_probe(), so that its state stays in registers. */
void decode_probes_quickly(struct decoder *decoder)
{
    struct choices *choices = &decoder->thread->context.choices;
    struct site *const *table = decoder->sites->table;
    const size_t table_length = decoder->sites->table_length;
    struct cursor at = cursor_load(decoder);

    for (; at.next < at.end; at.next++, at.step++, at.rank += step_bits(0, 1, 0)) {
        uint64_t record = __atomic_load_n(at.next, __ATOMIC_RELAXED);
        size_t index = record_site(record) >> SITE_SHIFT;
        const struct site *site = G_LIKELY(index < table_length) ? table[index] : NULL;
        if (G_UNLIKELY(!site || record_kind(record) != RECORD_SITE))
            break;
        uint64_t bits = at.step->bits = at.rank | site->step_bits;
        if (site->role >= SITE_INTERNAL) {
            if (G_UNLIKELY(site->proc != at.top->public.proc))
                break;
            at.step->frame = &at.top->public;
            if (site->role == SITE_INTERNAL)
                continue;
            if (site->role == SITE_YIELD && !choices_push(choices, at.top, record_word(record)))
                break;
            at.top = frame_caller(at.top);
            continue;
        }
        if (site->role == SITE_CALL) {
            *at.fresh = called(at.top, site, ++at.calls);
            *at.call++ = (struct foldt_step){&at.fresh->public, bits};
        } else if (site->role == SITE_REDO &&
                   choices_end_in(choices, choices->count, site->proc, record_word(record))) {
            *at.fresh = redone(at.top, &choices->all[--choices->count].frame);
        } else {
            break;
        }
        at.top = at.fresh++;
        at.step->frame = &at.top->public;
    }
    if (at.next != decoder->next)
        decoder->batch.other_ports = UINT32_MAX;
    cursor_store(decoder, &at);
}

static enum progress reject(struct decoder *decoder, const struct site *site, const char *problem)
{
    return decoder_reject(decoder, "%s:%d: the %s of %s %s", site->file, site->line,
                          foldt_port_name(site->port), foldt_label(site->proc), problem);
}

static enum progress open_box(struct decoder *decoder, const struct site *site, uint32_t key)
{
    struct thread *thread = decoder->thread;
    struct frame frame;
    if (site->role == SITE_CALL) {
        bool marked = thread->mark && thread->mark->proc == site->proc;
        frame = called(thread->context.stack.top, marked ? g_steal_pointer(&thread->mark) : site,
                       ++decoder->calls);
    } else {
        const struct frame *choice = choices_take(&thread->context.choices, site->proc, key);
        decoder->cost += choice ? 0 : thread->context.choices.count * COST_OF_STEP;
        if (!choice)
            return reject(decoder, site,
                          "is of an unknown call; only one that has left by "
                          "FOLDT_PROBE_YIELD, with the same key, can be redone");
        frame = redone(thread->context.stack.top, choice);
    }
    thread->context.stack.top = batch_new_frame(&decoder->batch, frame);
    batch_add(&decoder->batch, thread->context.stack.top, site->port, site->number);
    return RECORD_DONE;
}

static void keep_choice(struct decoder *decoder, const struct frame *frame, uint32_t key)
{
    struct choices *choices = &decoder->thread->context.choices;
    while (!choices_push(choices, frame, key)) {
        size_t capacity = choices->capacity;
        choices_make_room(choices);
        decoder->cost += (choices->capacity - capacity) * sizeof *choices->all * COST_OF_BYTE;
    }
}

static enum progress within_box(struct decoder *decoder, const struct site *site, uint32_t key)
{
    struct frame *frame = decoder->thread->context.stack.top, *innermost = NULL;
    for (; !frame_is_root(frame); frame = walk_out(decoder, frame)) {
        innermost = innermost || !frame_is_probed(frame) ? innermost : frame;
        if (frame->public.proc == site->proc)
            break;
    }
    if (frame_is_root(frame))
        return reject(decoder, site, "has no call");
    if (innermost && innermost != frame) {
        decoder_warn(
            decoder,
            "%s:%d: the %s of %s comes while %s is still open, which is given an exception",
            site->file, site->line, foldt_port_name(site->port), foldt_label(site->proc),
            foldt_label(innermost->public.proc));
        return decoder_close(decoder, innermost, FOLDT_EXCEPTION, 0) ? RECORD_AGAIN : RECORD_LATER;
    }
    struct frame copy = *frame;
    if (site->role == SITE_INTERNAL)
        batch_add(&decoder->batch, frame, site->port, site->number);
    else if (!decoder_close(decoder, frame, site->port, site->number))
        return RECORD_LATER;
    if (site->role == SITE_YIELD)
        keep_choice(decoder, &copy, key);
    return RECORD_DONE;
}

enum progress decode_probe(struct decoder *decoder, const struct site *site, uint64_t record)
{
    if (record_kind(record) != RECORD_SITE)
        return reject(decoder, site, "is garbled; the program may have overwritten its ring");
    switch (site->role) {
    case SITE_SKIPPED:
        return RECORD_DONE;
    case SITE_MARK:
        decoder->thread->mark = site;
        return RECORD_DONE;
    case SITE_USER:
        batch_add(&decoder->batch, decoder->thread->context.stack.top, FOLDT_USER, site->number);
        return RECORD_DONE;
    case SITE_CALL:
    case SITE_REDO:
        return open_box(decoder, site, record_word(record));
    default:
        return within_box(decoder, site, record_word(record));
    }
}

void probes_bridge(struct decoder *decoder, enum note_type type, const struct site *site,
                   uint32_t above)
{
    struct stack *stack = &decoder->thread->context.stack;
    if (type == NOTE_UNSEEN_CALL && site->role == SITE_CALL) {
        uint64_t call = decoder->calls - MIN(above, decoder->calls);
        stack->top = batch_new_frame(&decoder->batch, called(stack->top, site, call));
        decoder_store_frames(decoder);
    } else if (type == NOTE_UNSEEN_END && site->role >= SITE_YIELD &&
               site->proc == stack->top->public.proc) {
        if (site->role == SITE_YIELD)
            keep_choice(decoder, stack->top, above << 3);
        stack->top = frame_caller(stack->top);
    }
}
