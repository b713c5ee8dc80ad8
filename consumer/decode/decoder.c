/* Turns records into events: threads, batches and notes. */
#include <inttypes.h>

#include "decode/parts.h"

#define LAST_WORDS_LIMIT 64
#define COMPLAINT_LIMIT 1000
#define BATCH_VALUE_BYTES (1 << 20) /* a batch with this much ends early */

static void thread_free(void *data)
{
    struct thread *thread = data;
    if (!thread)
        return;
    stack_clear(&thread->stack);
    choices_clear(&thread->choices);
    g_clear_pointer(&thread->tokens, g_array_unref);
    g_free(thread);
}

void decoder_init(struct decoder *decoder, struct sites *sites)
{
    *decoder = (struct decoder){
        .sites = sites,
        .batch.sites = sites,
        .threads = g_ptr_array_new_with_free_func(thread_free),
        .forks = g_hash_table_new_full(NULL, NULL, NULL, thread_free),
        .complaints = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
    };
}

void decoder_clear(struct decoder *decoder)
{
    scratch_empty(&decoder->batch.scratch);
    g_ptr_array_unref(decoder->threads);
    g_hash_table_unref(decoder->forks);
    g_hash_table_unref(decoder->complaints);
    g_queue_clear_full(&decoder->last_words, thread_free);
}

void decoder_complain(struct decoder *decoder, const char *format, ...)
{
    char *message = FORMAT_ARGUMENTS(format);
    if (g_hash_table_size(decoder->complaints) >= COMPLAINT_LIMIT)
        g_free(message);
    else if (g_hash_table_add(decoder->complaints, message))
        warn(decoder->sites->warnings, "%s", message);
}

bool decoder_close(struct decoder *decoder, struct frame *frame, enum foldt_port port,
                   uint32_t site)
{
    struct stack *stack = &decoder->thread->stack;
    struct batch *batch = &decoder->batch;
    /* Taking a frame from under others changes them, which no event of the batch must see. */
    if (batch_full(batch) || (frame != stack->top && batch->count > 0))
        return false;
    if (frame == stack->top) {
        batch_add(batch, frame, port, site);
        stack->top = frame_caller(frame);
    } else {
        batch_add(batch, batch_new_frame(batch, *frame), port, site);
        stack_remove(stack, frame);
    }
    return true;
}

static void end_thread(struct decoder *decoder, struct thread *thread)
{
    if (thread->valuing == VALUES_COMING)
        decoder_complain(
            decoder,
            "a thread never returned from computing a probe's values, so its last events are lost");
    /* An exec ends the thread, and another takes its number. */
    for (GList *link = decoder->last_words.head; link; link = link->next) {
        if (((struct thread *)link->data)->thread_id == thread->thread_id) {
            thread_free(link->data);
            g_queue_delete_link(&decoder->last_words, link);
            break;
        }
    }
    if (frame_is_root(thread->stack.top)) {
        thread_free(thread);
        return;
    }
    g_queue_push_tail(&decoder->last_words, thread);
    if (decoder->last_words.length > LAST_WORDS_LIMIT)
        thread_free(g_queue_pop_head(&decoder->last_words));
}

static void empty_batch(struct decoder *decoder)
{
    struct batch *batch = &decoder->batch;
    if (batch->frame_count > 0 && !stack_settle(&decoder->thread->stack)) {
        warn(decoder->sites->warnings,
             "a stack is over %u calls deep, which is more than foldt can hold",
             decoder->thread->stack.top->public.depth);
        decoder->broken = true;
    }
    batch->count = batch->call_count = batch->frame_count = 0;
    scratch_empty(&batch->scratch);
}

void decoder_accept(struct decoder *decoder, const struct delivery *delivery)
{
    empty_batch(decoder);
    if (delivery->slot >= decoder->threads->len)
        g_ptr_array_set_size(decoder->threads, (int)delivery->slot + 1);
    struct thread **thread = (struct thread **)&decoder->threads->pdata[delivery->slot];
    if (delivery->kind == DELIVERY_THREAD_END) {
        if (*thread)
            end_thread(decoder, g_steal_pointer(thread));
        return;
    }
    if (!*thread) {
        *thread = g_new0(struct thread, 1);
        stack_init(&(*thread)->stack);
        (*thread)->process = delivery->process;
        (*thread)->thread_id = delivery->thread_id;
    }
    decoder->thread = *thread;
    decoder->next = delivery->records.first;
    decoder->end = decoder->next + delivery->records.count;
    decoder->batch.public.thread_slot = delivery->slot;
    decoder->batch.public.process = delivery->process;
    decoder->batch.public.thread_id = delivery->thread_id;
}

static enum progress pass_stack(struct decoder *decoder, enum note_type type, void *token)
{
    if (decoder->batch.count > 0)
        return RECORD_LATER;
    struct thread *thread = decoder->thread, *copy = g_hash_table_lookup(decoder->forks, token);
    if (type == NOTE_FORK) {
        copy = g_new(struct thread, 1);
        *copy =
            (struct thread){stack_copy(&thread->stack), .choices = choices_copy(&thread->choices)};
        g_hash_table_insert(decoder->forks, token, copy);
    } else if (copy) {
        struct thread own = *thread;
        thread->stack = copy->stack;
        thread->choices = copy->choices;
        *copy = (struct thread){own.stack, .choices = own.choices};
        g_hash_table_remove(decoder->forks, token);
    }
    return RECORD_DONE;
}

static enum progress gather_values(struct thread *thread, enum note_type type, uint64_t payload)
{
    if (!thread->tokens)
        thread->tokens = g_array_new(false, false, sizeof payload);
    if (type == NOTE_VALUES)
        g_array_set_size(thread->tokens, 0);
    else if (type == NOTE_TOKEN && thread->tokens->len < 2 * VALUE_RECORD_LIMIT)
        g_array_append_val(thread->tokens, payload);
    thread->valuing = type == NOTE_VALUES_END ? VALUES_READY
                      : type == NOTE_VALUES   ? VALUES_COMING
                                              : thread->valuing;
    return RECORD_DONE;
}

static enum progress decode_note(struct decoder *decoder, uint64_t record)
{
    uint64_t payload = note_payload(record);
    switch (note_type(record)) {
    case NOTE_GAP:
        decoder->lost += payload;
        warn(decoder->sites->warnings,
             "%" PRIu64 " events came before the program's constructors, "
             "more than can be kept, and are lost",
             payload);
        return RECORD_DONE;
    case NOTE_FORK:
    case NOTE_FORKED:
        return pass_stack(decoder, note_type(record), GSIZE_TO_POINTER(payload));
    case NOTE_VALUES:
    case NOTE_TOKEN:
    case NOTE_VALUES_END:
        return gather_values(decoder->thread, note_type(record), payload);
    default:
        return decoder_reject(decoder, "the trace has a note of an unknown type");
    }
}

/* Gives the batch's last event the values that came before it. */
static void attach_values(struct decoder *decoder, const struct site *site)
{
    struct batch *batch = &decoder->batch;
    const char *culprit = NULL, *problem = NULL;
    struct foldt_step *step = &batch->steps[batch->count - 1];
    batch->values[batch->count - 1] =
        values_parse(&batch->scratch, site->slots, decoder->thread->tokens, &culprit, &problem);
    step->bits |= STEP_HAS_VALUES;
    if (site->role == SITE_CALL)
        batch->calls[batch->call_count - 1] = *step;
    if (problem)
        decoder_complain(decoder, "%s:%d: the value of %s %s; it shows as not live", site->file,
                         site->line, culprit, problem);
}

static enum progress decode_event(struct decoder *decoder, uint64_t record)
{
    struct thread *thread = decoder->thread;
    if (thread->valuing == VALUES_COMING)
        return RECORD_DONE;
    const struct site *site = sites_resolve(decoder->sites, record_site(record));
    size_t count = decoder->batch.count;
    enum progress progress =
        !site ? decoder_reject(decoder, "the trace has an event outside every module; the program "
                                        "may have overwritten its ring")
        : site->text ? decode_probe(decoder, site, record)
                     : decode_hook(decoder, site, record);
    if (progress != RECORD_DONE)
        return progress;
    if (thread->valuing == VALUES_READY && decoder->batch.count > count && site && site->slots)
        attach_values(decoder, site);
    thread->valuing = VALUES_NONE;
    return RECORD_DONE;
}

static enum progress decode_record(struct decoder *decoder, uint64_t record)
{
    switch (record_kind(record)) {
    case RECORD_VOID:
        return RECORD_DONE;
    case RECORD_SITE:
    case RECORD_EXIT:
        return decode_event(decoder, record);
    case RECORD_NOTE:
        return decode_note(decoder, record);
    default:
        return decoder_reject(decoder, "the trace has a record of an unknown kind; the program may "
                                       "have overwritten its ring");
    }
}

static void fill_batch(struct decoder *decoder)
{
    for (;;) {
        const struct thread *thread = decoder->thread;
        if (thread->valuing == VALUES_NONE) {
            decode_hooks_quickly(decoder);
            if (!thread->mark)
                decode_probes_quickly(decoder);
        }
        if (decoder->next == decoder->end || batch_full(&decoder->batch) ||
            decoder->batch.scratch.total > BATCH_VALUE_BYTES)
            return;
        enum progress progress =
            decode_record(decoder, __atomic_load_n(decoder->next, __ATOMIC_RELAXED));
        decoder->next += progress == RECORD_DONE;
        if (progress == RECORD_LATER)
            return;
    }
}

bool decoder_next_batch(struct decoder *decoder)
{
    struct batch *batch = &decoder->batch;
    empty_batch(decoder);
    if (decoder->next == decoder->end || decoder->broken)
        return false;
    struct thread *thread = decoder->thread;
    fill_batch(decoder);
    if (!thread->number && batch->count > 0)
        thread->number = ++decoder->thread_count;
    batch->public.thread = thread->number;
    batch->public.chrono = decoder->events + 1;
    decoder->events += batch->count;
    return batch->count > 0;
}
