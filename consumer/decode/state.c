/* The decoder's state. */
#include "decode/state.h"

#include <string.h>

#define GIVEN_WARNING_LIMIT 1000

struct thread *thread_new(void)
{
    struct thread *thread = g_new0(struct thread, 1);
    context_init(&thread->context);
    context_init(&thread->own);
    return thread;
}

void thread_free(void *data)
{
    struct thread *thread = data;
    if (!thread)
        return;
    context_clear(&thread->context);
    context_clear(&thread->own);
    g_clear_pointer(&thread->fibers, fibers_release);
    g_clear_pointer(&thread->tokens, g_array_unref);
    g_clear_pointer(&thread->captures, g_array_unref);
    g_clear_pointer(&thread->captured, g_array_unref);
    g_free(thread);
}

void decoder_init(struct decoder *decoder, struct sites *sites)
{
    *decoder = (struct decoder){
        .sites = sites,
        .batch.sites = sites,
        .cost_limit = UINT64_MAX,
        .threads = g_ptr_array_new_with_free_func(thread_free),
        .forks = g_hash_table_new_full(NULL, NULL, NULL, thread_free),
        .given_warnings = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
    };
}

void decoder_forget(struct decoder *decoder)
{
    g_ptr_array_set_size(decoder->threads, 0);
    g_hash_table_remove_all(decoder->forks);
    g_queue_clear_full(&decoder->ended_threads, thread_free);
}

void decoder_clear(struct decoder *decoder)
{
    scratch_empty(&decoder->batch.scratch);
    g_ptr_array_unref(decoder->threads);
    g_hash_table_unref(decoder->forks);
    g_hash_table_unref(decoder->given_warnings);
    g_queue_clear_full(&decoder->ended_threads, thread_free);
}

void decoder_warn(struct decoder *decoder, const char *format, ...)
{
    char *message = FORMAT_ARGUMENTS(format);
    decoder->cost += COST_OF_OBJECT + strlen(message);
    if (g_hash_table_size(decoder->given_warnings) >= GIVEN_WARNING_LIMIT)
        g_free(message);
    else if (g_hash_table_add(decoder->given_warnings, message))
        warn(decoder->sites->warnings, "%s", message);
}

bool decoder_close(struct decoder *decoder, struct frame *frame, enum foldt_port port,
                   uint32_t site)
{
    struct stack *stack = &decoder->thread->context.stack;
    struct batch *batch = &decoder->batch;
    /* Taking a frame from under others changes them, which no event of the batch must see. */
    if (batch_full(batch) || (frame != stack->top && batch->count > 0))
        return false;
    if (!exit_word_is(frame->exit_word, EXIT_WORD_EXITED))
        batch_add(batch, frame == stack->top ? frame : batch_new_frame(batch, *frame), port, site);
    if (frame == stack->top)
        stack->top = frame_caller(frame);
    else
        stack_remove(stack, frame);
    return true;
}

void decoder_store_frames(struct decoder *decoder)
{
    struct stack *stack = &decoder->thread->context.stack;
    size_t capacity = stack->capacity;
    if (!stack_store_frames(stack)) {
        warn(decoder->sites->warnings,
             "a stack is over %u calls deep, which is more than foldt can hold",
             stack->top->public.depth);
        decoder->broken = true;
    }
    decoder->cost += (stack->capacity - capacity) * sizeof *stack->top * COST_OF_BYTE;
    decoder->batch.frame_count = 0;
}
