/* The accessors of <foldt/event.h> and <foldt/attributes.h> that are not inline. */
#include "decode/arguments.h"
#include "decode/state.h"

const char *foldt_port_name(enum foldt_port port)
{
    static const char *const names[] = {"call",  "exit",   "redo", "fail", "exception",
                                        "disj",  "switch", "if",   "then", "else",
                                        "first", "later",  "user", "block"};
    return (size_t)port < G_N_ELEMENTS(names) ? names[port] : NULL;
}

/* The probe that reported the event, if one did. */
static const struct site *probe_of(const foldt_event *event)
{
    return batch_of(event)->sites->by_number->pdata[event->step->bits >> 32];
}

static bool is_external(const foldt_event *event)
{
    return foldt_port(event) <= FOLDT_EXCEPTION;
}

const char *foldt_goal_path(const foldt_event *event)
{
    return is_external(event) || foldt_port(event) >= FOLDT_USER ? "" : probe_of(event)->text;
}

const char *foldt_event_name(const foldt_event *event)
{
    return foldt_port(event) == FOLDT_USER ? probe_of(event)->text : "";
}

uint32_t(foldt_earlier_exits)(const foldt_event *event)
{
    return frame_exits((const struct frame *)foldt_stack(event));
}

bool(foldt_leaves_choice)(const foldt_event *event)
{
    return foldt_port(event) == FOLDT_EXIT && probe_of(event) &&
           probe_of(event)->role == SITE_YIELD;
}

const foldt_site *foldt_call_site_(const foldt_event *event)
{
    struct sites *sites = batch_of(event)->sites;
    struct site *site = sites->by_number->pdata[foldt_stack(event)->site_];
    if (site && site->call_site)
        return site->call_site;
    return site && site->line && (site->role == SITE_MARK || site->role == SITE_CALL)
               ? sites_call_site(sites, site)
               : NULL;
}

foldt_site foldt_position_(const foldt_event *event)
{
    if (!is_external(event))
        return (foldt_site){.file = probe_of(event)->file, .line = probe_of(event)->line};
    const foldt_site *site = foldt_call_site_(event);
    return site ? *site : (foldt_site){.file = ""};
}

const foldt_block *foldt_block_of_(const foldt_event *event)
{
    return foldt_port(event) == FOLDT_BLOCK ? probe_of(event)->block : NULL;
}

const foldt_branch *foldt_branch_of(const foldt_event *event)
{
    return is_external(event) || foldt_port(event) >= FOLDT_USER ? NULL : probe_of(event)->branch;
}

foldt_variables foldt_variables_(const foldt_event *event, unsigned want)
{
    if (!(event->step->bits & STEP_HAS_VALUES))
        return (foldt_variables){0};
    struct values *values = batch_of(event)->values[step_rank(event->step)];
    if (values->site && !values->args.at && foldt_port(event) != FOLDT_EXCEPTION)
        values->args =
            arguments_of_function(batch_of(event), values, foldt_port(event) == FOLDT_EXIT);
    return want == FOLDT_WANT_ARGS ? values->args : values->local_vars;
}

uint64_t foldt_stamp_(const foldt_event *event, unsigned want)
{
    const struct batch *batch = batch_of(event);
    size_t rank = step_rank(event->step), index = attribute_index(want);
    return rank < batch->stamped ? batch->stamps[index][rank] : batch->thread->stamps[index];
}

uint64_t foldt_time_(const foldt_event *event)
{
    return foldt_stamp_(event, FOLDT_WANT_TIME);
}

uint64_t foldt_duration_(const foldt_event *event)
{
    return batch_of(event)->has_durations ? batch_of(event)->durations[step_rank(event->step)]
                                          : FOLDT_NO_DURATION;
}

foldt_sample foldt_sample_of(const foldt_event *event)
{
    const struct batch *batch = batch_of(event);
    return batch->sampled_ns
               ? (foldt_sample){batch->cpu_ns, batch->public.thread_id, batch->knows_cpu}
               : (foldt_sample){0};
}

/* A probe's box inherits its caller's stack pointer, and so takes no room. */
uint32_t(foldt_frame_bytes)(const foldt_event *event, const foldt_frame *frame)
{
    const struct thread *thread = batch_of(event)->thread;
    const struct frame *own = (const struct frame *)frame, *caller = frame_caller(own);
    uint32_t sp = record_word(own->exit_word), above = record_word(caller->exit_word);
    if (frame_is_probed(own) || frame_is_root(caller) || !above ||
        on_signal_stack(thread, sp) != on_signal_stack(thread, above))
        return 0;
    return (uint32_t)MAX(below(caller, sp), 0);
}
