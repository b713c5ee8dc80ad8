/* Starts the monitoring of this module, before its other constructors. */
#include <foldt/probe.h>
#include <ringbuf/sys.h>

#include "runtime.h"

__attribute__((used)) struct module foldt_module = {
    .version = AREA_VERSION, .start = foldt_module_start, .settle = foldt_settle};

static pthread_key_t thread_key;
static _Atomic bool has_thread_key;

/* It runs after pthread_exit and cancellation, but not when the whole process ends. */
static void end_thread(void *unused)
{
    (void)unused;
    struct ring *ring = foldt_monitored_ring();
    if (ring)
        foldt_put_time(ring);
    foldt_put(record_note(NOTE_THREAD_END, 0));
}

void foldt_watch_thread(void)
{
    if (has_thread_key)
        pthread_setspecific(thread_key, &thread_key);
}

/* What a hook could not do safely, should a consumer come later. */
static const char *prepare(void)
{
    const char *name = foldt_locate_module(), *setting = foldt_variable("FOLDT_PATCH=");
    if (setting && *setting == '0')
        foldt_forbid_switching();
    foldt_measure_registers();
    foldt_find_clock();
    has_thread_key = pthread_key_create(&thread_key, end_thread) == 0;
    foldt_follow_forks();
    foldt_atlas_enter();
    foldt_module.writer.image = foldt_image_identity();
    foldt_door.span = foldt_module.span;
    foldt_door.biases = (uintptr_t)&foldt_bias;
    foldt_door.dormant = (uintptr_t)&foldt_dormant;
    foldt_door.listening = (uintptr_t)&foldt_listening_;
    return name;
}

void foldt_module_start(const struct writer *writer)
{
    foldt_look_for_older_modules();
    if (atomic_load(&foldt_module.started)) {
        foldt_serve_older_modules();
        return;
    }
    const char *name = prepare();
    if (writer->area)
        foldt_module.writer = *writer;
    foldt_serve_older_modules();
    struct ring *ring = writer->area ? foldt_thread_ring() : NULL;
    if (ring) {
        foldt_absolute_path(ring->path, name);
        ring->knows_hurry = true;
    }
    uint64_t base = ring ? foldt_ask(REQUEST_MODULE, foldt_module.span) : 0;
    if (base)
        foldt_begin_session((uint32_t)base);
    else
        foldt_go_dormant();
    if (base && writer->area->manner & MANNER_SELECTS)
        foldt_switch_as_asked(ring);
    atomic_store(&foldt_module.started, true);
    atomic_store(&foldt_door.version, DOOR_VERSION);
    foldt_replay_early_events();
}

static void construct(void)
{
    if (atomic_load(&foldt_module.started))
        return;
    int saved_errno = errno;
    foldt_start_all();
    foldt_report_unlinked();
    errno = saved_errno;
}

/* Programs use the priorities above 100, and the sanitizers use 1. */
__attribute__((used, section(".init_array.00002"))) static void (*constructor)(void) = construct;

/* The module may be about to be unloaded; but if the process is ending, its hooks go on. */
static void destruct(void)
{
    if (!atomic_load(&foldt_dormant) && !atomic_load(&foldt_bias.value))
        foldt_settle(NULL);
    /* Of those that have been loaded since, unless that would make this thread ask for a ring. */
    if (foldt_ring)
        foldt_report_unlinked();
    atomic_store(&foldt_door.version, 0);
    if (atomic_exchange(&has_thread_key, false))
        pthread_key_delete(thread_key);
    foldt_atlas_leave();
    foldt_capture_stop();
}

__attribute__((used, section(".fini_array.00002"))) static void (*destructor)(void) = destruct;
