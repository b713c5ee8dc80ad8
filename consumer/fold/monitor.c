/* Loads a monitor and calls its parts. */
#include "fold/monitor.h"

#include <unistd.h>

#include "fold/reads.h"
#include "fold/reflection.h"
#include "fold/under.h"
#include "fold/variables.h"

static void call_both(struct monitor *monitor, const char *part, void (*run)(void *),
                      void *argument)
{
    instance_call(&monitor->main, part, run, argument);
    instance_call(&monitor->lookahead, part, run, argument);
}

static void initialize(G_GNUC_UNUSED void *unused)
{
    struct instance *instance = current_instance();
    const struct plugin *plugin = &instance->plugin;
    if (instance->accumulator)
        return;
    instance->accumulator = instance_alloc(plugin->definition.accumulator_bytes,
                                           plugin->definition.accumulator_alignment);
    for (const struct foldt_option *option = plugin->parts.options;
         plugin->definition.is_counter && option && option->name; option++) {
        if (option->fallback && !plugin->parts.initialize &&
            g_ascii_string_to_signed(option->fallback, 10, INT64_MIN, INT64_MAX, NULL, NULL))
            foldt_option_int(option->name);
    }
    if (plugin->parts.initialize)
        plugin->parts.initialize(instance->accumulator);
}

void monitor_begin(struct monitor *monitor)
{
    call_both(monitor, "initialize", initialize, NULL);
}

struct collection {
    const struct instance *instance;
    const struct foldt_batch *batch;
    const struct foldt_step *steps;
    size_t count;
};

static void collect(void *data)
{
    struct collection *work = data;
    work->count = work->instance->plugin.definition.fold(work->batch, work->steps, work->count,
                                                         work->instance->accumulator);
}

size_t instance_fold(struct instance *instance, const struct foldt_batch *batch,
                     const struct foldt_step *steps, size_t count)
{
    struct collection work = {instance, batch, steps, count};
    instance_call(instance, "collect", collect, &work);
    return work.count;
}

static void note_gap(void *lost)
{
    const struct instance *instance = current_instance();
    if (instance->plugin.parts.gap)
        instance->plugin.parts.gap(instance->accumulator, *(uint64_t *)lost);
}

void monitor_note_gap(struct monitor *monitor, uint64_t lost)
{
    call_both(monitor, "gap", note_gap, &lost);
}

struct sample {
    const foldt_event *event;
    uint64_t nanoseconds;
};

static void note_sample(void *data)
{
    const struct sample *sample = data;
    if (current_instance()->plugin.parts.sample)
        current_instance()->plugin.parts.sample(sample->event, current_instance()->accumulator,
                                                sample->nanoseconds);
}

void monitor_note_sample(struct monitor *monitor, const foldt_event *event, uint64_t nanoseconds)
{
    if (!monitor_is_confined(monitor) ||
        under_has(monitor->under, event->batch->thread_slot, event->step->frame))
        call_both(monitor, "sample", note_sample, &(struct sample){event, nanoseconds});
}

static void tally_port(const struct batch *batch, const foldt_frame *frame, uint64_t bits,
                       uint64_t times)
{
    const struct instance *instance = current_instance();
    const struct foldt_step step = {frame, bits};
    if (times > 0 && instance->monitor->ports >> (uint8_t)bits & 1)
        instance->plugin.parts.tally(&(foldt_event){&batch->public, &step}, instance->accumulator,
                                     times);
}

static bool keeps(struct monitor *monitor, const foldt_frame *frame)
{
    return (!monitor->globs || monitor_collects(monitor, frame->proc)) &&
           (!monitor_is_confined(monitor) || under_has(monitor->under, 0, frame));
}

static void tally(void *data)
{
    const struct tally_counts *counts = data;
    struct monitor *monitor = current_instance()->monitor;
    struct batch batch;
    batch.public = (struct foldt_batch){0};
    batch.sites = (struct sites *)current_sites();
    for (size_t i = 0; i < counts->stack_count; i++) {
        const struct tallied *stack = &counts->stacks[i];
        if (!keeps(monitor, &stack->frame))
            continue;
        tally_port(&batch, &stack->frame, FOLDT_CALL, stack->calls);
        tally_port(&batch, &stack->frame, FOLDT_EXIT, stack->exits);
    }
    for (size_t i = 0; monitor->ports & BLOCK_PORTS && i < counts->block_count; i++) {
        const struct tallied_block *block = &counts->blocks[i];
        if (!keeps(monitor, &block->frame))
            continue;
        if (block->port != FOLDT_BLOCK)
            tally_port(&batch, &block->frame, step_bits(block->port, 0, block->site), block->times);
        tally_port(&batch, &block->frame, step_bits(FOLDT_BLOCK, 0, block->site), block->times);
    }
}

void monitor_tally(struct monitor *monitor, struct tally_counts *counts)
{
    instance_call(&monitor->main, "tally", tally, counts);
}

static void merge(void *part)
{
    current_instance()->plugin.parts.merge(current_instance()->accumulator, part);
}

void monitor_merge(struct monitor *monitor, const struct monitor *part)
{
    if (part->fault && !monitor->fault)
        monitor->fault = g_strdup(part->fault);
    monitor->nanoseconds += part->nanoseconds;
    variables_merge(monitor, part);
    reads_merge(monitor, part);
    instance_call(&monitor->main, "merge", merge, part->main.accumulator);
}

static void post_process(void *result)
{
    const struct instance *instance = current_instance();
    if (instance->plugin.parts.post_process)
        instance->plugin.parts.post_process(instance->accumulator, result);
    else if (instance->monitor->shape)
        reflection_show(instance->monitor->shape, instance->accumulator, result);
}

void monitor_finish(struct monitor *monitor, foldt_result *result)
{
    instance_call(&monitor->main, "post_process", post_process, result);
}

static void instance_reset(struct instance *instance)
{
    if (instance->accumulator)
        arena_empty(&instance->arena);
    instance->accumulator = NULL;
    instance->interned = (foldt_map){0};
    g_clear_pointer(&instance->message, g_free);
}

void monitor_reset(struct monitor *monitor)
{
    monitor->nanoseconds = 0;
    if (monitor->fault)
        return;
    instance_reset(&monitor->main);
    instance_reset(&monitor->lookahead);
    g_byte_array_set_size(monitor->procedures, 0);
}

static bool instance_open(struct instance *instance, struct monitor *monitor, foldt_error **error)
{
    instance->monitor = monitor;
    arena_open(&instance->arena);
    return plugin_load(&instance->plugin, monitor->spec.object, monitor->spec.name, error);
}

static void instance_close(struct instance *instance)
{
    /* A stopped monitor may have left its arena or its library in any state. */
    if (!instance->monitor || instance->monitor->fault)
        return;
    plugin_unload(&instance->plugin);
    arena_close(&instance->arena);
    g_free(instance->message);
}

static void begin(void *monitor)
{
    monitor_begin(monitor);
}

static void merge_members(void *sum, const void *part)
{
    reflection_merge(current_instance()->monitor->shape, sum, part);
}

/* Gives a FOLDT_COUNTER the parts that follow from the type of its accumulator. */
static void derive_parts(struct monitor *monitor)
{
    static const char *const counts[] = {"count", NULL};
    struct plugin *plugin = &monitor->main.plugin;
    struct parts *parts = &plugin->parts;
    if (!monitor->shape && !parts->merge)
        monitor->shape = reflection_read(monitor->spec.object, NULL, NULL);
    if (!monitor->shape ||
        !reflection_only_counts(monitor->shape, plugin->definition.accumulator_bytes))
        return;
    parts->merge = parts->merge ? parts->merge : merge_members;
    if (!parts->post_process && !parts->sums && !parts->maxima)
        parts->sums = counts;
}

static bool set_up(struct monitor *monitor, const char *spec, foldt_error **error)
{
    if (!spec_resolve(&monitor->spec, spec, error) ||
        !instance_open(&monitor->main, monitor, error))
        return false;
    struct plugin *plugin = &monitor->main.plugin;
    const struct parts *parts = &plugin->parts;
    if (!spec_apply_declarations(&monitor->spec, parts->options, error) ||
        (monitor_is_semidet(monitor) && !instance_open(&monitor->lookahead, monitor, error)))
        return false;
    if (!parts->post_process && plugin->definition.accumulator_bytes > 0) {
        monitor->shape = reflection_read(monitor->spec.object, monitor->spec.name, error);
        if (!monitor->shape)
            return false;
        plugin->uses |= reflection_uses(monitor->shape);
    }
    if (plugin->definition.is_counter)
        derive_parts(monitor);
    monitor->name = g_strdup(plugin->definition.name);
    monitor->ports = parts->ports ? 0 : UINT32_MAX;
    for (const int *port = parts->ports; port && *port >= 0; port++)
        monitor->ports |= UINT32_C(1) << *port;
    monitor->globs = g_strdupv((GStrv)parts->procedures);
    if (!monitors_guard(begin, monitor, NULL, error) || monitor->fault)
        return monitor->fault && fail(error, "%s", monitor->fault);
    if (monitor->collects_all)
        monitor->checked_globs = g_steal_pointer(&monitor->globs);
    return reads_declare(monitor, error);
}

struct monitor *monitor_open(const char *spec, uint64_t memory_limit, foldt_error **error)
{
    struct monitor *monitor = g_new0(struct monitor, 1);
    monitor->text = g_strdup(spec);
    monitor->memory_limit = memory_limit;
    monitor->procedures = g_byte_array_new();
    monitor->patches = g_ptr_array_new_with_free_func(g_free);
    if (!set_up(monitor, spec, error))
        g_clear_pointer(&monitor, monitor_close);
    else if (monitor->spec.temporary)
        monitor->spec.temporary = unlink(monitor->spec.object) != 0;
    return monitor;
}

void monitor_close(struct monitor *monitor)
{
    instance_close(&monitor->lookahead);
    instance_close(&monitor->main);
    spec_clear(&monitor->spec);
    g_byte_array_unref(monitor->procedures);
    g_ptr_array_unref(monitor->patches);
    g_clear_pointer(&monitor->variables, g_ptr_array_unref);
    g_clear_pointer(&monitor->reads, g_ptr_array_unref);
    g_clear_pointer(&monitor->troubles, g_hash_table_unref);
    attribute_set_clear(&monitor->wanted);
    g_strfreev(monitor->checked_globs);
    g_strfreev(monitor->globs);
    g_clear_pointer(&monitor->shape, g_ptr_array_unref);
    g_free(monitor->text);
    g_free(monitor->name);
    g_free(monitor->fault);
    g_free(monitor);
}
