/* A trace being read. */
#include "execution/pipeline.h"

#include <foldt/monitor.h>

#include "sites/names.h"

/* Fewer are not worth the huge page that counting by stack takes. */
#define EVENTS_TO_TALLY 16384

static void set_up(struct trace *trace, struct procedures *procedures, GPtrArray *warnings)
{
    trace->procedures = procedures;
    trace->warnings = warnings;
    trace->sites = sites_new(procedures, warnings);
    decoder_init(&trace->decoder, trace->sites);
    trace->tally = tally_new(EVENTS_TO_TALLY);
}

void trace_init(struct trace *trace, const char *const *only, const char *const *skip)
{
    set_up(trace, procedures_new(only, skip), g_ptr_array_new_with_free_func(g_free));
}

void trace_init_beside(struct trace *trace, const struct trace *other)
{
    set_up(trace, other->procedures, NULL);
    g_ptr_array_unref(trace->sites->views);
    trace->sites->views = g_ptr_array_ref(other->sites->views);
}

void trace_clear(struct trace *trace)
{
    g_clear_pointer(&trace->recorder, recorder_free);
    decoder_clear(&trace->decoder);
    tally_free(trace->tally);
    sites_free(trace->sites);
    if (trace->warnings) {
        procedures_free(trace->procedures);
        g_ptr_array_unref(trace->warnings);
    }
    g_free(trace->refusal);
    g_free(trace->subject);
}

enum foldt_end trace_end(const struct trace *trace)
{
    return trace->decoder.broken ? FOLDT_END_TRUNCATED : trace->source->end;
}

int trace_status(const struct trace *trace)
{
    return trace->decoder.broken ? -1 : trace->source->status;
}

int64_t trace_time(const struct trace *trace)
{
    return trace->source->is_timed ? trace->source->time : g_get_monotonic_time();
}

void trace_finish_recording(struct trace *trace, bool snapshot)
{
    struct ending ending = {ENDING_STOPPED, -1, .reason = trace->refusal ? trace->refusal : ""};
    if (trace->ended)
        ending =
            (struct ending){ending_kind_of(trace_end(trace)), trace_status(trace), .reason = ""};
    if (trace->recorder && !(snapshot && trace->recorder->store->flush))
        recorder_finish(trace->recorder, trace->position, ending, snapshot);
}

/* A source that limits the decoder's effort says itself when that is spent. */
static struct delivery fetch(struct trace *trace)
{
    const struct decoder *decoder = &trace->decoder;
    if (trace->recorder)
        recorder_settle(trace->recorder);
    struct delivery delivery = decoder->broken && decoder->effort <= decoder->effort_limit
                                   ? (struct delivery){.kind = DELIVERY_END}
                                   : trace->source->next(trace->source);
    if (trace->recorder)
        recorder_take(trace->recorder, &delivery);
    return delivery;
}

void trace_advance(struct trace *trace)
{
    trace->position = 0;
    if (decoder_next_batch(&trace->decoder))
        return;
    struct delivery delivery = fetch(trace);
    if (delivery.kind == DELIVERY_END) {
        trace->ended = true;
        names_check(trace->sites, "--only", procedures_globs(trace->procedures, false));
        names_check(trace->sites, "--skip", procedures_globs(trace->procedures, true));
        names_check(trace->sites, "--sync-at", (const char *const *)trace->sites->sync_at);
        trace_finish_recording(trace, false);
    } else if (delivery.kind != DELIVERY_NOTHING) {
        decoder_accept(&trace->decoder, &delivery);
    }
}

void trace_skim(struct trace *trace)
{
    if (tally_is_due(trace->tally, &trace->decoder))
        tally_empty(trace->tally, &(size_t){0});
    if (!tally_take(trace->tally, &trace->decoder, UINT64_MAX))
        trace_advance(trace);
    trace->position = trace->decoder.batch.count;
}

bool trace_seek(struct trace *trace, const char *call)
{
    const struct batch *batch = &trace->decoder.batch;
    for (trace->interrupted = false; !trace->ended && !trace->interrupted; trace_advance(trace)) {
        for (; trace->position < batch->count; trace->position++) {
            const foldt_event event = {&batch->public, &batch->steps[trace->position]};
            if (!call ||
                (foldt_port(&event) == FOLDT_CALL && foldt_proc_matches(foldt_proc(&event), call)))
                return true;
        }
    }
    return false;
}
