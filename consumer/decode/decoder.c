/* Turns records into events: threads, batches and notes. */
#include "decode/decoder.h"

#include <inttypes.h>
#include <ringbuf/record.h>

#define LAST_WORDS_LIMIT 64
#define COMPLAINT_LIMIT 1000

static void thread_free(void *data)
{
    struct thread *thread = data;
    if (thread)
        stack_clear(&thread->stack);
    g_free(thread);
}

static void stack_free(void *stack)
{
    stack_clear(stack);
    g_free(stack);
}

void decoder_init(struct decoder *decoder, struct sites *sites)
{
    *decoder = (struct decoder){
        .sites = sites,
        .threads = g_ptr_array_new_with_free_func(thread_free),
        .forks = g_hash_table_new_full(NULL, NULL, NULL, stack_free),
        .complaints = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
    };
}

void decoder_clear(struct decoder *decoder)
{
    g_ptr_array_unref(decoder->threads);
    g_hash_table_unref(decoder->forks);
    g_hash_table_unref(decoder->complaints);
    g_queue_clear_full(&decoder->last_words, thread_free);
}

enum progress decoder_reject(struct decoder *decoder, const char *format, ...)
{
    decoder->lost++;
    va_list arguments;
    va_start(arguments, format);
    char *message = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    if (g_hash_table_size(decoder->complaints) >= COMPLAINT_LIMIT)
        g_free(message);
    else if (g_hash_table_add(decoder->complaints, message))
        warn(decoder->sites->warnings, "%s", message);
    return RECORD_DONE;
}

static void end_thread(struct decoder *decoder, struct thread *thread)
{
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
    struct stack *stack = &decoder->thread->stack;
    const struct stack *inherited = g_hash_table_lookup(decoder->forks, token);
    if (type == NOTE_FORK) {
        struct stack copy = stack_copy(stack);
        g_hash_table_insert(decoder->forks, token, g_memdup2(&copy, sizeof copy));
    } else if (inherited) {
        stack_clear(stack);
        *stack = stack_copy(inherited);
        g_hash_table_remove(decoder->forks, token);
    }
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
    default:
        return decoder_reject(decoder, "the trace has a note of an unknown type");
    }
}

static enum progress decode_record(struct decoder *decoder, uint64_t record)
{
    switch (record_kind(record)) {
    case RECORD_VOID:
        return RECORD_DONE;
    case RECORD_SITE:
    case RECORD_EXIT:
        return decode_hook(decoder, record);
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
        decode_hooks_quickly(decoder);
        if (decoder->next == decoder->end || batch_full(&decoder->batch))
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
