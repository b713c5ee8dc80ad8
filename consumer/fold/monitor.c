/* A monitor's life. */
#include "fold/monitor.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fold/faults.h"
#include "fold/variables.h"
#include "results/reflection.h"

/* Monitors' functions take no context, so that containers need no setting up. */
static __thread struct guard {
    jmp_buf escape;
    struct instance *instance;
    const struct sites *sites;
    foldt_error **error;
    char *mistake;                 /* from monitor_stop() */
    struct generators *generators; /* a scout's, while they are in use */
} * guard;

bool monitors_guard(void (*work)(void *), void *argument, const struct sites *sites,
                    foldt_error **error)
{
    struct guard own = {.sites = sites, .error = error};
    guard = &own;
    faults_watch_thread();
    if (_setjmp(own.escape)) {
        faults_unwatch_thread();
        guard = NULL;
        return false;
    }
    work(argument);
    faults_unwatch_thread();
    guard = NULL;
    return true;
}

struct instance *current_instance(void)
{
    return guard ? guard->instance : NULL;
}

/* The scout draws the random numbers that the other copy will, from generators of its own. */
static void swap_generators(struct generators *own)
{
    if (!own->random)
        own->random = initstate(1, (char *)own->room, sizeof own->room);
    else
        own->random = setstate(own->random);
    unsigned short next[3];
    memcpy(next, own->rand48, sizeof next);
    memcpy(own->rand48, seed48(next), sizeof next);
}

static void restore_generators(void)
{
    if (guard->generators)
        swap_generators(g_steal_pointer(&guard->generators));
}

void foldt_abort(const char *format, ...)
{
    char *message = FORMAT_ARGUMENTS(format);
    fail(guard->error, "%s: %s", guard->instance->monitor->spec.name, message);
    g_free(message);
    faults_forget();
    restore_generators();
    _longjmp(guard->escape, 1);
}

void monitor_stop(const void *place, const char *format, ...)
{
    guard->mistake = FORMAT_ARGUMENTS(format);
    faults_escape((uintptr_t)place - 1);
    foldt_abort("%s", guard->mistake);
}

const struct sites *current_sites(void)
{
    return guard->sites;
}

static void *allocate(size_t bytes, size_t alignment)
{
    struct arena *arena = &guard->instance->arena;
    uint64_t limit = guard->instance->monitor->memory_limit;
    if (limit && bytes > limit - MIN(arena->bytes, limit))
        faults_escape(0);
    void *memory = arena_alloc(arena, bytes, alignment);
    if (!memory)
        foldt_abort("out of memory, asking for %zu bytes", bytes);
    return memory;
}

void *foldt_alloc(size_t bytes)
{
    return allocate(bytes, 1);
}

void foldt_free(void *memory)
{
    arena_free(&guard->instance->arena, memory);
}

static char *describe_fault(const struct instance *instance, const char *part, struct fault fault)
{
    const struct monitor *monitor = instance->monitor;
    g_autofree char *mistake = g_steal_pointer(&guard->mistake);
    if (!fault.signal && !mistake)
        return g_strdup_printf("%s needs more than %" PRIu64 " bytes; raise --monitor-memory",
                               monitor->spec.name, monitor->memory_limit);
    g_autofree char *place = plugin_place(&instance->plugin, fault.place);
    if (mistake)
        return g_strdup_printf("%s has been stopped in %s%s: %s", monitor->spec.name, part, place,
                               mistake);
    return fault.is_stuck ? g_strdup_printf("%s was stuck in %s%s, and has been stopped",
                                            monitor->spec.name, part, place)
                          : g_strdup_printf("%s has crashed in %s%s: %s", monitor->spec.name, part,
                                            place, g_strsignal(fault.signal));
}

static void post_process(void *result);

/* Runs a function that calls that part of the monitor. */
static void attempt(struct instance *instance, const char *part, void (*run)(void *),
                    void *argument)
{
    const struct plugin *plugin = &instance->plugin;
    guard->instance = instance;
    if (!plugin->handle || instance->monitor->fault)
        return;
    struct work work = {run, argument, run == post_process, plugin->code, plugin->code_end};
    struct fault fault;
    if (instance == &instance->monitor->scout)
        swap_generators(guard->generators = &instance->monitor->generators);
    if (!faults_try(&work, &fault))
        instance->monitor->fault = describe_fault(instance, part, fault);
    restore_generators();
}

static void initialize(void *data)
{
    struct instance *instance = data;
    const struct plugin *plugin = &instance->plugin;
    if (instance->accumulator)
        return;
    instance->accumulator =
        allocate(plugin->definition.accumulator_bytes, plugin->definition.accumulator_alignment);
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
    attempt(&monitor->main, "initialize", initialize, &monitor->main);
    attempt(&monitor->scout, "initialize", initialize, &monitor->scout);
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
    attempt(instance, "collect", collect, &work);
    return work.count;
}

static void note_gap(void *lost)
{
    if (guard->instance->plugin.parts.gap)
        guard->instance->plugin.parts.gap(guard->instance->accumulator, *(uint64_t *)lost);
}

void monitor_note_gap(struct monitor *monitor, uint64_t lost)
{
    attempt(&monitor->main, "gap", note_gap, &lost);
    attempt(&monitor->scout, "gap", note_gap, &lost);
}

struct sample {
    const foldt_event *event;
    uint64_t nanoseconds;
};

static void note_sample(void *data)
{
    const struct sample *sample = data;
    if (guard->instance->plugin.parts.sample)
        guard->instance->plugin.parts.sample(sample->event, guard->instance->accumulator,
                                             sample->nanoseconds);
}

void monitor_note_sample(struct monitor *monitor, const foldt_event *event, uint64_t nanoseconds)
{
    attempt(&monitor->main, "sample", note_sample, &(struct sample){event, nanoseconds});
    attempt(&monitor->scout, "sample", note_sample, &(struct sample){event, nanoseconds});
}

struct counts {
    const struct tallied *stacks;
    size_t count;
};

static void tally(void *data)
{
    const struct counts *counts = data;
    const struct instance *instance = guard->instance;
    struct monitor *monitor = instance->monitor;
    const struct foldt_batch batch = {0};
    for (const struct tallied *stack = counts->stacks; stack < counts->stacks + counts->count;
         stack++) {
        if (monitor->globs && !monitor_wants(monitor, stack->frame.proc))
            continue;
        for (unsigned port = FOLDT_CALL; port <= FOLDT_EXIT; port++) {
            const struct foldt_step step = {&stack->frame, port};
            uint64_t times = port == FOLDT_CALL ? stack->calls : stack->exits;
            if (times > 0 && monitor->ports >> port & 1)
                instance->plugin.parts.tally(&(foldt_event){&batch, &step}, instance->accumulator,
                                             times);
        }
    }
}

void monitor_tally(struct monitor *monitor, const struct tallied *stacks, size_t count)
{
    attempt(&monitor->main, "tally", tally, &(struct counts){stacks, count});
}

static void merge(void *part)
{
    guard->instance->plugin.parts.merge(guard->instance->accumulator, part);
}

void monitor_merge(struct monitor *monitor, const struct monitor *part)
{
    if (part->fault && !monitor->fault)
        monitor->fault = g_strdup(part->fault);
    monitor->nanoseconds += part->nanoseconds;
    variables_merge(monitor, part);
    attempt(&monitor->main, "merge", merge, part->main.accumulator);
}

static void post_process(void *result)
{
    const struct instance *instance = guard->instance;
    if (instance->plugin.parts.post_process)
        instance->plugin.parts.post_process(instance->accumulator, result);
    else if (instance->monitor->shape)
        reflection_show(instance->monitor->shape, instance->accumulator, result);
}

void monitor_finish(struct monitor *monitor, foldt_result *result)
{
    attempt(&monitor->main, "post_process", post_process, result);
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
    instance_reset(&monitor->scout);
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
    /* One that was stopped may have left its arena or its library in any state. */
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
    reflection_merge(guard->instance->monitor->shape, sum, part);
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
    const struct parts *parts = &monitor->main.plugin.parts;
    if (!spec_apply_declarations(&monitor->spec, parts->options, error) ||
        (monitor_is_semidet(monitor) && !instance_open(&monitor->scout, monitor, error)))
        return false;
    if (!parts->post_process && monitor->main.plugin.definition.accumulator_bytes > 0) {
        monitor->shape = reflection_read(monitor->spec.object, monitor->spec.name, error);
        if (!monitor->shape)
            return false;
        monitor->main.plugin.uses |= reflection_uses(monitor->shape);
    }
    if (monitor->main.plugin.definition.is_counter)
        derive_parts(monitor);
    monitor->name = g_strdup(monitor->main.plugin.definition.name);
    monitor->ports = parts->ports ? 0 : UINT32_MAX;
    for (const int *port = parts->ports; port && *port >= 0; port++)
        monitor->ports |= UINT32_C(1) << *port;
    monitor->globs = g_strdupv((GStrv)parts->procedures);
    return monitors_guard(begin, monitor, NULL, error) &&
           (!monitor->fault || fail(error, "%s", monitor->fault));
}

struct monitor *monitor_open(const char *spec, uint64_t memory_limit, foldt_error **error)
{
    struct monitor *monitor = g_new0(struct monitor, 1);
    monitor->text = g_strdup(spec);
    monitor->memory_limit = memory_limit;
    monitor->procedures = g_byte_array_new();
    if (!set_up(monitor, spec, error))
        g_clear_pointer(&monitor, monitor_close);
    else if (monitor->spec.temporary)
        monitor->spec.temporary = unlink(monitor->spec.object) != 0;
    return monitor;
}

void monitor_close(struct monitor *monitor)
{
    instance_close(&monitor->scout);
    instance_close(&monitor->main);
    spec_clear(&monitor->spec);
    g_byte_array_unref(monitor->procedures);
    g_clear_pointer(&monitor->variables, g_array_unref);
    g_strfreev(monitor->globs);
    g_clear_pointer(&monitor->shape, g_ptr_array_unref);
    g_free(monitor->text);
    g_free(monitor->name);
    g_free(monitor->fault);
    g_free(monitor);
}
