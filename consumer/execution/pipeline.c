/* Moves deliveries from a source, past the recorder, to the decoder. */
#include "execution/pipeline.h"

#include <foldt/monitor.h>

#include "fold/tuple.h"
#include "fold/under.h"
#include "sites/names.h"

/* Fewer events are not worth the huge page that counting by stack takes. */
#define EVENTS_TO_TALLY 16384

void pipeline_flush_tally(void *pipeline)
{
    const struct pipeline *own = pipeline;
    tuple_tally(own->tally_monitors, own->tally);
}

static void set_up(struct pipeline *pipeline, struct procedures *procedures, GPtrArray *warnings)
{
    pipeline->procedures = procedures;
    pipeline->warnings = warnings;
    pipeline->sites = sites_new(procedures, warnings);
    decoder_init(&pipeline->decoder, pipeline->sites);
    pipeline->tally = tally_new(EVENTS_TO_TALLY);
    pipeline->sites->before_forgetting = pipeline_flush_tally;
    pipeline->sites->forgetting_data = pipeline;
    pipeline->under = under_new(procedures_globs(procedures, FILTER_UNDER));
}

void pipeline_init(struct pipeline *pipeline, const struct foldt_options *options)
{
    set_up(pipeline, procedures_new(options), g_ptr_array_new_with_free_func(g_free));
}

void pipeline_init_beside(struct pipeline *pipeline, const struct pipeline *other)
{
    set_up(pipeline, other->procedures, NULL);
    g_ptr_array_unref(pipeline->sites->views);
    pipeline->sites->views = g_ptr_array_ref(other->sites->views);
}

void pipeline_clear(struct pipeline *pipeline)
{
    g_clear_pointer(&pipeline->recorder, recorder_free);
    decoder_clear(&pipeline->decoder);
    pipeline->sites->before_forgetting = NULL;
    tally_free(pipeline->tally);
    g_clear_pointer(&pipeline->under, under_free);
    sites_free(pipeline->sites);
    if (pipeline->warnings) {
        procedures_free(pipeline->procedures);
        g_ptr_array_unref(pipeline->warnings);
    }
    g_free(pipeline->refusal);
    g_free(pipeline->subject);
}

enum foldt_end pipeline_end(const struct pipeline *pipeline)
{
    return pipeline->decoder.broken ? FOLDT_END_TRUNCATED : pipeline->source->end;
}

int pipeline_status(const struct pipeline *pipeline)
{
    return pipeline->decoder.broken ? -1 : pipeline->source->status;
}

int64_t pipeline_time(const struct pipeline *pipeline)
{
    return pipeline->source->is_timed ? pipeline->source->time : g_get_monotonic_time();
}

void pipeline_finish_recording(struct pipeline *pipeline, bool snapshot)
{
    struct end_block end_block = {TRACE_END_STOPPED, -1,
                                  .reason = pipeline->refusal ? pipeline->refusal : ""};
    if (pipeline->ended)
        end_block = (struct end_block){trace_end_of(pipeline_end(pipeline)),
                                       pipeline_status(pipeline), .reason = ""};
    if (pipeline->recorder && !(snapshot && pipeline->recorder->store->flush))
        recorder_finish(pipeline->recorder, pipeline->position, end_block, snapshot);
}

/* A source that limits the decoder's cost reports the excess itself. */
static struct delivery fetch(struct pipeline *pipeline)
{
    const struct decoder *decoder = &pipeline->decoder;
    if (pipeline->recorder)
        recorder_end_delivery(pipeline->recorder);
    struct delivery delivery = decoder->broken && decoder->cost <= decoder->cost_limit
                                   ? (struct delivery){.kind = DELIVERY_END}
                                   : pipeline->source->next(pipeline->source);
    if (pipeline->recorder)
        recorder_take(pipeline->recorder, &delivery);
    return delivery;
}

static void check_filters(const struct pipeline *pipeline)
{
    static const char *const options[FILTERS] = {"--only", "--skip", "--only-file", "--skip-file",
                                                 "--under"};
    for (enum filter filter = 0; filter < FILTERS; filter++)
        (filter == FILTER_ONLY_FILE || filter == FILTER_SKIP_FILE ? names_check_files
                                                                  : names_check)(
            pipeline->sites, options[filter], procedures_globs(pipeline->procedures, filter));
    names_check(pipeline->sites, "--sync-at", (const char *const *)pipeline->sites->sync_at);
}

void pipeline_advance(struct pipeline *pipeline)
{
    pipeline->position = 0;
    if (decoder_next_batch(&pipeline->decoder))
        return;
    struct delivery delivery = fetch(pipeline);
    if (delivery.kind == DELIVERY_END) {
        pipeline->ended = true;
        check_filters(pipeline);
        pipeline_finish_recording(pipeline, false);
    } else if (delivery.kind != DELIVERY_NOTHING) {
        decoder_accept(&pipeline->decoder, &delivery);
    }
}

void pipeline_discard(struct pipeline *pipeline)
{
    if (tally_is_due(pipeline->tally))
        tally_empty(pipeline->tally);
    tally_take_blocks(pipeline->tally, true);
    if (!tally_take(pipeline->tally, &pipeline->decoder, UINT64_MAX))
        pipeline_advance(pipeline);
    pipeline->position = pipeline->decoder.batch.count;
}

bool pipeline_seek(struct pipeline *pipeline, const char *call)
{
    const struct batch *batch = &pipeline->decoder.batch;
    for (pipeline->interrupted = false; !pipeline->ended && !pipeline->interrupted;
         pipeline_advance(pipeline)) {
        for (; pipeline->position < batch->count; pipeline->position++) {
            const foldt_event event = {&batch->public, &batch->steps[pipeline->position]};
            if (!call ||
                (foldt_port(&event) == FOLDT_CALL && foldt_proc_matches(foldt_proc(&event), call)))
                return true;
        }
    }
    return false;
}

bool pipeline_step_over(struct pipeline *pipeline)
{
    const struct batch *batch = &pipeline->decoder.batch;
    if (!pipeline_seek(pipeline, NULL))
        return false;
    foldt_event event = {&batch->public, &batch->steps[pipeline->position++]};
    bool opens = (foldt_port(&event) == FOLDT_CALL || foldt_port(&event) == FOLDT_REDO);
    uint64_t call = foldt_call(&event);
    for (; !pipeline->ended && !pipeline->interrupted; pipeline_advance(pipeline)) {
        for (; pipeline->position < batch->count; pipeline->position++) {
            event.step = &batch->steps[pipeline->position];
            enum foldt_port port = foldt_port(&event);
            if (!opens || (foldt_call(&event) == call &&
                           (port == FOLDT_EXIT || port == FOLDT_FAIL || port == FOLDT_EXCEPTION)))
                return true;
        }
    }
    return false;
}
