/* A monitor's life, and the services that it calls on. */
#include "fold/monitor.h"

#include <math.h>
#include <unistd.h>

#include "results/reflection.h"

/* Monitors' functions take no context, so that containers need no setting up. */
static __thread struct guard {
    jmp_buf escape;
    struct instance *instance;
    const struct sites *sites;
    foldt_error **error;
} * guard;

bool monitors_guard(void (*work)(void *), void *argument, const struct sites *sites,
                    foldt_error **error)
{
    struct guard own = {.sites = sites, .error = error};
    guard = &own;
    if (_setjmp(own.escape)) {
        guard = NULL;
        return false;
    }
    work(argument);
    guard = NULL;
    return true;
}

struct instance *current_instance(void)
{
    return guard->instance;
}

void foldt_abort(const char *format, ...)
{
    char *message = FORMAT_ARGUMENTS(format);
    fail(guard->error, "%s: %s", guard->instance->monitor->spec.name, message);
    g_free(message);
    _longjmp(guard->escape, 1);
}

static void *allocate(size_t bytes, size_t alignment)
{
    void *memory = arena_alloc(&guard->instance->arena, bytes, alignment);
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

bool foldt_fail(const char *format, ...)
{
    g_free(guard->instance->message);
    guard->instance->message = FORMAT_ARGUMENTS(format);
    return false;
}

void foldt_notice(const char *format, ...)
{
    g_autofree char *message = FORMAT_ARGUMENTS(format);
    if (guard->instance == &guard->instance->monitor->main)
        notice("%s: %s", guard->instance->monitor->spec.name, message);
}

const foldt_procedure *foldt_proc_by_id(uint32_t id)
{
    if (guard->sites)
        return procedures_get(guard->sites->procedures, id);
    return id == 0 ? foldt_root() : NULL;
}

const foldt_site *foldt_call_site_by_id(uint32_t id)
{
    return guard->sites && id < guard->sites->call_sites->len ? guard->sites->call_sites->pdata[id]
                                                              : NULL;
}

const foldt_block *foldt_block_by_id_(uint32_t id)
{
    return guard->sites && id < guard->sites->blocks->len ? guard->sites->blocks->pdata[id] : NULL;
}

const char *foldt_option(const char *name)
{
    void *value = NULL;
    if (!g_hash_table_lookup_extended(guard->instance->monitor->spec.options, name, NULL, &value))
        foldt_abort("it reads the option \"%s\", which is not in its .options", name);
    return value;
}

static const char *required_option(const char *name)
{
    const char *text = foldt_option(name);
    if (!text)
        foldt_abort("the option \"%s\" needs a value; add :%s=...", name, name);
    return text;
}

int64_t foldt_option_int(const char *name)
{
    const char *text = required_option(name);
    gint64 number = 0;
    if (!g_ascii_string_to_signed(text, 10, INT64_MIN, INT64_MAX, &number, NULL))
        foldt_abort("%s=%s is not a whole number", name, text);
    return number;
}

double foldt_option_real(const char *name)
{
    const char *text = required_option(name);
    char *end = NULL;
    double number = g_ascii_strtod(text, &end);
    if (end == text || *end || !isfinite(number))
        foldt_abort("%s=%s is not a number", name, text);
    return number;
}

static void instance_begin(struct instance *instance)
{
    const struct plugin *plugin = &instance->plugin;
    if (!plugin->handle || instance->accumulator)
        return;
    guard->instance = instance;
    instance->accumulator =
        allocate(plugin->definition.accumulator_bytes, plugin->definition.accumulator_alignment);
    if (plugin->parts.initialize)
        plugin->parts.initialize(instance->accumulator);
}

void monitor_begin(struct monitor *monitor)
{
    instance_begin(&monitor->main);
    instance_begin(&monitor->scout);
}

size_t instance_fold(struct instance *instance, const struct foldt_batch *batch,
                     const struct foldt_step *steps, size_t count)
{
    guard->instance = instance;
    return instance->plugin.definition.fold(batch, steps, count, instance->accumulator);
}

void monitor_finish(struct monitor *monitor, foldt_result *result)
{
    struct instance *instance = guard->instance = &monitor->main;
    if (instance->plugin.parts.post_process)
        instance->plugin.parts.post_process(instance->accumulator, result);
    else if (monitor->shape)
        reflection_show(monitor->shape, instance->accumulator, result);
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
    instance_reset(&monitor->main);
    instance_reset(&monitor->scout);
    if (monitor->procedures)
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
    if (!instance->monitor)
        return;
    plugin_unload(&instance->plugin);
    arena_close(&instance->arena);
    g_free(instance->message);
}

static void begin(void *monitor)
{
    monitor_begin(monitor);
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
        monitor->main.plugin.uses |= reflection_has_graph(monitor->shape) ? FOLDT_USES_GRAPH_ : 0;
    }
    monitor->name = g_strdup(monitor->main.plugin.definition.name);
    monitor->ports = parts->ports ? 0 : UINT32_MAX;
    for (const int *port = parts->ports; port && *port >= 0; port++)
        monitor->ports |= *port < FOLDT_PORT_LIMIT ? UINT32_C(1) << *port : 0;
    monitor->procedures = parts->procedures ? g_byte_array_new() : NULL;
    return monitors_guard(begin, monitor, NULL, error);
}

struct monitor *monitor_open(const char *spec, foldt_error **error)
{
    struct monitor *monitor = g_new0(struct monitor, 1);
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
    g_clear_pointer(&monitor->procedures, g_byte_array_unref);
    g_clear_pointer(&monitor->shape, g_ptr_array_unref);
    g_free(monitor->name);
    g_free(monitor);
}
