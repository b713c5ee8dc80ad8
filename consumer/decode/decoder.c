/* Turns records into events. */
#include "decode/decoder.h"

#include <inttypes.h>

#include "decode/captures.h"
#include "decode/durations.h"
#include "decode/flow.h"
#include "decode/gaps.h"
#include "decode/hooks.h"
#include "decode/probes.h"
#include "decode/quick.h"
#include "sites/locations.h"

#define BATCH_VALUE_BYTES (1 << 20) /* a batch with this much ends early */

static void end_thread(struct decoder *decoder, struct thread *thread)
{
    if (thread->values_state == VALUES_COMING)
        decoder_warn(
            decoder,
            "a thread never returned from computing a probe's values, so its last events are lost");
    /* An exec ends the thread, and another takes its number. */
    for (GList *link = decoder->ended_threads.head; link; link = link->next) {
        if (((struct thread *)link->data)->thread_id == thread->thread_id) {
            thread_free(link->data);
            g_queue_delete_link(&decoder->ended_threads, link);
            break;
        }
    }
    if (frame_is_root(thread->context.stack.top)) {
        thread_free(thread);
        return;
    }
    g_queue_push_tail(&decoder->ended_threads, thread);
    if (decoder->ended_threads.length > ENDED_THREAD_LIMIT)
        thread_free(g_queue_pop_head(&decoder->ended_threads));
}

static void empty_batch(struct decoder *decoder)
{
    struct batch *batch = &decoder->batch;
    if (batch->frame_count > 0)
        decoder_store_frames(decoder);
    batch->count = batch->call_count = batch->stamped = 0;
    batch->sampled_ns = batch->other_ports = 0;
    scratch_empty(&batch->scratch);
}

bool decoder_is_between_events(struct decoder *decoder)
{
    const struct thread *thread = decoder->thread;
    empty_batch(decoder);
    return !decoder->broken && !decoder->abandoned && !decoder->first_block && thread->number &&
           thread->values_state == VALUES_NONE && !captures_pending(thread) &&
           (record_kind(*decoder->next) != RECORD_NOTE ||
            record_is_note(*decoder->next, NOTE_BLOCK));
}

static struct thread *start_thread(struct decoder *decoder, const struct delivery *delivery)
{
    struct thread *thread = thread_new();
    thread->process = delivery->process;
    thread->thread_id = delivery->thread_id;
    for (unsigned i = 0; i < decoder->threads->len && !thread->fibers; i++) {
        const struct thread *other = decoder->threads->pdata[i];
        if (other && other->process == thread->process)
            thread->fibers = g_rc_box_acquire(other->fibers);
        decoder->cost += COST_OF_STEP;
    }
    if (!thread->fibers)
        thread->fibers = fibers_new(NULL);
    decoder->cost += 2 * COST_OF_OBJECT;
    return thread;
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
    if (!*thread)
        *thread = start_thread(decoder, delivery);
    decoder->batch.thread = decoder->thread = *thread;
    decoder->next = delivery->records.first;
    decoder->end = decoder->next + delivery->records.count;
    decoder->batch.public.thread_slot = delivery->slot;
    decoder->batch.public.process = delivery->process;
    decoder->batch.public.thread_id = delivery->thread_id;
}

static enum progress gather_values(struct thread *thread, enum note_type type, uint64_t payload)
{
    if (!thread->tokens)
        thread->tokens = g_array_new(false, false, sizeof payload);
    if (type == NOTE_VALUES)
        g_array_set_size(thread->tokens, 0);
    else if (type == NOTE_TOKEN && thread->tokens->len < 2 * VALUE_RECORD_LIMIT)
        g_array_append_val(thread->tokens, payload);
    thread->values_state = type == NOTE_VALUES_END ? VALUES_READY
                           : type == NOTE_VALUES   ? VALUES_COMING
                                                   : thread->values_state;
    return RECORD_DONE;
}

static enum progress decode_sample(struct batch *batch, uint64_t record)
{
    if (batch->count > 0)
        return RECORD_LATER;
    uint64_t payload = note_payload(record);
    batch->knows_cpu = note_type(record) == NOTE_CPU_SAMPLE;
    batch->sampled_ns = batch->knows_cpu ? payload >> CPU_SHARE_BITS : payload;
    batch->cpu_ns =
        batch->knows_cpu ? batch->sampled_ns * (payload & WHOLE_CPU_SHARE) / WHOLE_CPU_SHARE : 0;
    return RECORD_DONE;
}

static enum progress decode_note(struct decoder *decoder, uint64_t record)
{
    uint64_t payload = note_payload(record);
    const struct attribute *stamp = stamp_of_note(note_type(record));
    if (stamp) {
        decoder_take_stamp(decoder, stamp, payload, decoder->batch.count);
        return RECORD_DONE;
    }
    switch (note_type(record)) {
    case NOTE_GAP:
        decoder->lost += payload;
        warn(decoder->sites->warnings,
             "%" PRIu64 " events came before the program's constructors, "
             "more than can be kept, and are lost",
             payload);
        return RECORD_DONE;
    case NOTE_SAMPLE:
    case NOTE_CPU_SAMPLE:
        return decode_sample(&decoder->batch, record);
    case NOTE_BLOCK:
        return decoder->thread->values_state == VALUES_COMING
                   ? RECORD_DONE
                   : decode_block(decoder, (uint32_t)payload);
    case NOTE_TOKEN:
    case NOTE_CAPTURE:
    case NOTE_CALLER:
    case NOTE_NEAR_CALLER:
        if (decoder->thread->values_state == VALUES_COMING)
            return gather_values(decoder->thread, note_type(record), payload);
        captures_take_note(decoder->thread, note_type(record), payload);
        return RECORD_DONE;
    case NOTE_VALUES:
    case NOTE_VALUES_END:
        return gather_values(decoder->thread, note_type(record), payload);
    case NOTE_MISSED:
    case NOTE_MISSED_CALLS:
    case NOTE_UNSEEN_CALL:
    case NOTE_UNSEEN_END:
    case NOTE_UNSEEN_LANDING:
        if (decoder->sites->recorded || decoder->sites->has_gaps)
            return decode_gap(decoder, note_type(record), payload);
        __attribute__((fallthrough));
    default:
        return decode_flow(decoder, note_type(record), payload);
    }
}

static void attach_values(struct decoder *decoder, const struct site *site)
{
    struct batch *batch = &decoder->batch;
    const char *culprit = NULL, *problem = NULL;
    batch_attach(batch, values_parse(&batch->scratch, site->slots, decoder->thread->tokens,
                                     &culprit, &problem));
    if (site->role == SITE_USER)
        locations_translate(decoder->sites, batch->values[batch->count - 1]->args);
    if (problem)
        decoder_warn(decoder, "%s:%d: the value of %s %s; it shows as not live", site->file,
                     site->line, culprit, problem);
}

/* An exit without a site has values only if it ends a chain of tail calls. */
static enum progress decode_bare_exit(struct decoder *decoder, uint64_t record)
{
    size_t count = decoder->batch.count;
    enum progress progress = decode_hook(decoder, NULL, record);
    if (decoder->batch.count > count)
        captures_share(decoder, record);
    if (progress == RECORD_DONE && record & TAIL_OFFSET)
        captures_drop_below(decoder->thread, (uint32_t)record + 1);
    return progress;
}

static enum progress reject_garbled(struct decoder *decoder, const struct site *site,
                                    uint64_t record)
{
    (void)site, (void)record;
    return decoder_reject(
        decoder, "the trace has a garbled event; the program may have overwritten its ring");
}

static enum progress (*const decoders[])(struct decoder *, const struct site *,
                                         uint64_t) = {[ENCODING_NONE] = reject_garbled,
                                                      [ENCODING_CALLS] = decode_hook,
                                                      [ENCODING_PORTS] = decode_probe,
                                                      [ENCODING_BLOCK] = reject_garbled};

static enum progress decode_event(struct decoder *decoder, uint64_t record)
{
    struct thread *thread = decoder->thread;
    if (thread->values_state == VALUES_COMING)
        return RECORD_DONE;
    if (record_site(record) == NO_SITE && record_kind(record) == RECORD_EXIT)
        return decode_bare_exit(decoder, record);
    struct site *site = sites_resolve(decoder->sites, record_site(record));
    /* A recording has only the sites that its own decoder had to look up. */
    if (!site && decoder->sites->recorded && record_kind(record) == RECORD_EXIT)
        return decode_hook(decoder, NULL, record);
    size_t count = decoder->batch.count;
    enum progress progress =
        !site ? decoder_reject(decoder, "the trace has an event outside every module; the program "
                                        "may have overwritten its ring")
              : decoders[site->kind->encoding](decoder, site, record);
    if (progress != RECORD_DONE)
        return progress;
    if (thread->values_state == VALUES_READY && decoder->batch.count > count && site && site->slots)
        attach_values(decoder, site);
    if (site && site_is_function(site))
        captures_claim(decoder, site, record, decoder->batch.count > count);
    thread->values_state = VALUES_NONE;
    return RECORD_DONE;
}

static enum progress decode_record(struct decoder *decoder, uint64_t record)
{
    switch (record_kind(record)) {
    case RECORD_TAIL:
        return record_is_void(record) ? RECORD_DONE : decode_tail_call(decoder, record);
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

static void decode_ordinary(struct decoder *decoder)
{
    const struct sites *sites = decoder->sites;
    bool is_noted = sites->wanted.attributes & (FOLDT_WANT_CALL_SITES | FOLDT_WANT_TIME) ||
                    attribute_set_has_values(&sites->wanted) || sites->blocks->len > 0;
    if (is_noted && !sites->calls_only)
        decode_noted_quickly(decoder);
    if (decoder->next == decoder->end || record_kind(*decoder->next) == RECORD_NOTE)
        return;
    if (sites->calls_only)
        decode_calls_quickly(decoder);
    else if (!is_noted)
        decode_hooks_quickly(decoder);
    if (!decoder->thread->mark)
        decode_probes_quickly(decoder);
}

static void fill_batch(struct decoder *decoder)
{
    for (;;) {
        const struct thread *thread = decoder->thread;
        if (decoder->first_block && !batch_full(&decoder->batch))
            batch_add(&decoder->batch, thread->context.stack.top, FOLDT_BLOCK,
                      g_steal_pointer(&decoder->first_block)->number);
        for (size_t count = decoder->batch.count;
             decoder->abandoned > 0 &&
             decoder_close(decoder, thread->context.stack.top, FOLDT_EXCEPTION, 0);
             decoder->abandoned--, count = decoder->batch.count) {
            if (decoder->batch.count > count)
                captures_recall(decoder);
        }
        if (thread->values_state == VALUES_NONE && !captures_pending(thread))
            decode_ordinary(decoder);
        if (decoder->next == decoder->end || batch_full(&decoder->batch) ||
            decoder->batch.scratch.total > BATCH_VALUE_BYTES ||
            (decoder->cost += COST_OF_RECORD) > decoder->cost_limit)
            return;
        enum progress progress =
            decode_record(decoder, __atomic_load_n(decoder->next, __ATOMIC_RELAXED));
        decoder->next += progress == RECORD_DONE;
        if (progress == RECORD_LATER || decoder->broken || decoder->batch.sampled_ns)
            return;
    }
}

bool decoder_next_batch(struct decoder *decoder)
{
    struct batch *batch = &decoder->batch;
    empty_batch(decoder);
    if ((decoder->next == decoder->end && !decoder->abandoned && !decoder->first_block) ||
        decoder->broken)
        return false;
    struct thread *thread = decoder->thread;
    decoder->batch_start = decoder->next;
    fill_batch(decoder);
    if (decoder->times_calls)
        durations_fill(decoder);
    decoder->cost += batch->scratch.total;
    decoder->broken |= decoder->cost > decoder->cost_limit;
    if (!thread->number && batch->count > 0)
        thread->number = ++decoder->thread_count;
    batch->public.thread = thread->number;
    batch->public.chrono = decoder->events + 1;
    decoder->events += batch->count;
    return batch->count > 0 || batch->sampled_ns;
}
