/* Calls a monitor's code, and gets out of it when it aborts, crashes or runs out of memory. */
#include "fold/instance.h"

#include <inttypes.h>
#include <setjmp.h>
#include <stdlib.h>
#include <string.h>

#include "fold/faults.h"

/* Monitors' functions take no context, so that containers need no setting up. */
static __thread struct guard {
    jmp_buf escape;
    struct instance *instance;
    const struct sites *sites;
    foldt_error **error;
    char *mistake;                 /* from monitor_stop() */
    struct generators *generators; /* the lookahead's, while in use */
} * guard;

struct instance *current_instance(void)
{
    return guard ? guard->instance : NULL;
}

/* The lookahead has its own generators, so both copies draw the same random numbers. */
static void swap_generators(struct generators *own)
{
    own->random =
        own->random ? setstate(own->random) : initstate(1, (char *)own->room, sizeof own->room);
    unsigned short next[3];
    memcpy(next, own->rand48, sizeof next);
    memcpy(own->rand48, seed48(next), sizeof next);
}

static void restore_generators(void)
{
    if (guard->generators)
        swap_generators(g_steal_pointer(&guard->generators));
}

static void leave_monitor(char *message)
{
    fail(guard->error, "%s: %s", guard->instance->monitor->spec.name, message);
    g_free(message);
    faults_forget();
    restore_generators();
    _longjmp(guard->escape, 1);
}

bool monitors_guard(void (*work)(void *), void *argument, const struct sites *sites,
                    foldt_error **error)
{
    struct guard own = {.sites = sites, .error = error};
    guard = &own;
    on_abort(leave_monitor);
    faults_watch_thread();
    volatile bool completed = false;
    if (_setjmp(own.escape) == 0) {
        work(argument);
        completed = true;
    }
    faults_unwatch_thread();
    guard = NULL;
    return completed;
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

void *instance_alloc(size_t bytes, size_t alignment)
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

char *instance_strdup(const char *text)
{
    size_t bytes = strlen(text) + 1;
    return memcpy(instance_alloc(bytes, 1), text, bytes);
}

void *foldt_alloc(size_t bytes)
{
    return instance_alloc(bytes, 1);
}

void foldt_free(void *memory)
{
    arena_free(&guard->instance->arena, memory);
}

static char *describe_fault(const struct instance *instance, const char *part, struct fault fault)
{
    const char *name = instance->monitor->spec.name;
    g_autofree char *mistake = g_steal_pointer(&guard->mistake);
    if (!fault.signal && !mistake)
        return g_strdup_printf("%s needs more than %" PRIu64 " bytes; raise --monitor-memory", name,
                               instance->monitor->memory_limit);
    g_autofree char *place = plugin_place(&instance->plugin, fault.place);
    if (mistake)
        return g_strdup_printf("%s has been stopped in %s%s: %s", name, part, place, mistake);
    return fault.is_stuck
               ? g_strdup_printf("%s was stuck in %s%s, and has been stopped", name, part, place)
               : g_strdup_printf("%s has crashed in %s%s: %s", name, part, place,
                                 g_strsignal(fault.signal));
}

void instance_call(struct instance *instance, const char *part, void (*run)(void *), void *argument)
{
    const struct plugin *plugin = &instance->plugin;
    struct monitor *monitor = instance->monitor;
    guard->instance = instance;
    if (!plugin->handle || monitor->fault)
        return;
    struct work work = {run, argument, strcmp(part, "post_process") == 0, plugin->code,
                        plugin->code_end};
    struct fault fault;
    if (instance == &monitor->lookahead)
        swap_generators(guard->generators = &monitor->generators);
    if (!faults_try(&work, &fault))
        monitor->fault = describe_fault(instance, part, fault);
    restore_generators();
}
