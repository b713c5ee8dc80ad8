/* Starts the monitoring of this module, before its other constructors. */
#include <ringbuf/sys.h>

#include "runtime.h"

__attribute__((used)) struct module foldt_module = {.version = AREA_VERSION,
                                                    .start = foldt_module_start};

/* Returns the base of this module's sites, or zero if the consumer does not want it. */
static uint64_t announce(const struct writer *writer)
{
    struct ring *ring = foldt_thread_ring();
    if (!ring)
        return 0;
    foldt_locate_module(ring->path);
    ring->argument = foldt_module.span;
    return ring_ask(writer, ring, REQUEST_MODULE) ? ring->reply : 0;
}

void foldt_module_start(const struct writer *writer)
{
    if (atomic_load(&foldt_module.started))
        return;
    uint64_t base = 0;
    if (writer->area) {
        foldt_module.writer = *writer;
        foldt_measure_registers();
        base = announce(writer);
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
    atomic_store(&foldt_bias.value, foldt_module.bias);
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
