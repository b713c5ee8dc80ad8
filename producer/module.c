/* Starts the monitoring of this module, before its other constructors. */
#include <ringbuf/sys.h>

#include "runtime.h"

__attribute__((used)) struct module foldt_module = {.version = AREA_VERSION,
                                                    .start = foldt_module_start};

static pthread_key_t thread_key;
static _Atomic bool has_thread_key;

/* Returns the base of this module's sites, or zero if the consumer does not want it. */
static uint64_t announce(void)
{
    struct ring *ring = foldt_thread_ring();
    if (!ring)
        return 0;
    foldt_locate_module(ring->path);
    return foldt_ask(REQUEST_MODULE, foldt_module.span);
}

/* It runs after pthread_exit and cancellation, but not when the whole process ends. */
static void end_thread(void *unused)
{
    (void)unused;
    foldt_put(record_note(NOTE_THREAD_END, 0));
}

void foldt_watch_thread(void)
{
    if (has_thread_key)
        pthread_setspecific(thread_key, &thread_key);
}

void foldt_open_paths(void)
{
    uint64_t bias = foldt_module.bias;
    atomic_store(&foldt_bias.value, bias);
    atomic_store(foldt_plans ? &foldt_bias.for_planned_hooks : &foldt_bias.for_hooks, bias);
    atomic_store(&foldt_bias.for_probes, foldt_module.writer.area->value_ports ? 0 : bias);
}

void foldt_module_start(const struct writer *writer)
{
    if (atomic_load(&foldt_module.started))
        return;
    uint64_t base = 0;
    if (writer->area) {
        foldt_module.writer = *writer;
        foldt_measure_registers();
        has_thread_key = pthread_key_create(&thread_key, end_thread) == 0;
        base = announce();
    }
    if (!base) {
        foldt_go_dormant();
        atomic_store(&foldt_module.started, true);
        return;
    }
    foldt_follow_forks();
    /* Sites have 32 bits; the bit above only keeps the bias from being zero. */
    foldt_module.bias = (uint32_t)(base - foldt_module.address) | UINT64_C(1) << 32;
    foldt_probes_start();
    if (foldt_capture_start())
        foldt_atlas_enter();
    foldt_open_paths();
    atomic_store(&foldt_module.started, true);
    foldt_replay_early_events();
}

static void construct(void)
{
    if (atomic_load(&foldt_module.started))
        return;
    int saved_errno = errno;
    foldt_start_all();
    errno = saved_errno;
}

/* Programs use the priorities above 100, and the sanitizers use 1. */
__attribute__((used, section(".init_array.00002"))) static void (*constructor)(void) = construct;

/* The module may be about to be unloaded; but if the process is ending, its hooks go on. */
static void destruct(void)
{
    if (atomic_exchange(&has_thread_key, false))
        pthread_key_delete(thread_key);
    foldt_atlas_leave();
    foldt_capture_stop();
}

__attribute__((used, section(".fini_array.00002"))) static void (*destructor)(void) = destruct;
