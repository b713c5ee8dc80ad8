/* This module's constructor and destructor. */
#include "module.h"

#include <foldt/probe.h>
#include <ringbuf/sys.h>

#include "discovery.h"
#include "events.h"
#include "fork.h"
#include "module_map.h"
#include "registers.h"
#include "session.h"
#include "stamps.h"
#include "stubs.h"
#include "switches.h"
#include "thread.h"

#ifdef FOR_PRELOAD
__asm__(SAVING_STUBS_AS_TEXT("(32768 + 65536)")); /* the near ones, and the hashed ones */
#elif defined(__x86_64__)
/* The .reloc keeps the stubs from a linker that collects unused sections. */
__asm__(STUBS_AS_TEXT("1024") ".text; .reloc ., R_X86_64_NONE, foldt_tail_call_stubs; nop");
#endif

static void locate_hooks(struct code *code)
{
#ifdef __x86_64__
    extern const char entry_hook[] __asm__("__fentry__") __attribute__((visibility("hidden")));
    extern const char exit_hook[] __asm__("__return__") __attribute__((visibility("hidden")));
    extern const char foldt_enter[] __attribute__((visibility("hidden")));
    foldt_locate_stubs();
    code->saving_entry_hook = (uint32_t)((uintptr_t)foldt_enter - code->image);
    code->entry_hook = (uint32_t)((uintptr_t)entry_hook - code->image);
    code->exit_hook = (uint32_t)((uintptr_t)exit_hook - code->image);
#endif
    (void)code;
}

/* Does what a hook could not do safely if a consumer attached later. */
static const char *prepare(void)
{
    const char *name = foldt_locate_module(), *setting = foldt_variable("FOLDT_PATCH=");
    if (setting && *setting == '0')
        foldt_forbid_switching();
    locate_hooks(&foldt_mailbox.code);
    foldt_measure_registers();
    foldt_find_clock();
    foldt_watch_threads(true);
    foldt_follow_forks();
    foldt_module_map_enter(foldt_shared_module_map());
    foldt_module.writer.image = foldt_image_identity();
    foldt_mailbox.span = foldt_module.span;
    foldt_mailbox.offset_page = (uintptr_t)&foldt_offsets;
    foldt_mailbox.dormant = (uintptr_t)&foldt_dormant;
    foldt_mailbox.listening = (uintptr_t)&foldt_listening_;
    return name;
}

void foldt_module_start(const struct writer *writer)
{
    foldt_survey_modules();
    if (atomic_load(&foldt_module.started)) {
        foldt_serve_older_modules();
        return;
    }
    const char *name = prepare();
    if (writer->area)
        foldt_module.writer = *writer;
    foldt_serve_older_modules();
    struct ring *ring = writer->area ? foldt_thread_ring() : NULL;
    if (ring)
        foldt_absolute_path(ring->data.path, name);
    uint64_t base = ring ? foldt_ask(REQUEST_MODULE, foldt_module.span) : 0;
    if (base)
        foldt_begin_session((uint32_t)base);
    else
        foldt_go_dormant();
    if (base)
        foldt_switch_as_asked(ring, foldt_ask);
    atomic_store(&foldt_module.started, true);
#ifndef FOR_PRELOAD /* only preload/attached.c can take its patches back */
    atomic_store(&foldt_mailbox.version, MAILBOX_VERSION);
#endif
    foldt_replay_early_events();
}

static void tell_unlinked(const char *name)
{
    struct ring *ring = foldt_monitored_ring();
    if (ring) {
        foldt_absolute_path(ring->data.path, name);
        foldt_ask(REQUEST_UNLINKED, 0);
    }
}

static void construct(void)
{
    if (atomic_load(&foldt_module.started))
        return;
    int saved_errno = errno;
    foldt_start_all();
    foldt_each_unlinked(tell_unlinked);
    errno = saved_errno;
}

/* Programs use the priorities above 100, and the sanitizers use 1. */
__attribute__((used, section(".init_array.00002"))) static void (*constructor)(void) = construct;

#ifndef FOR_PRELOAD

/* The module may be about to be unloaded; but if the process is ending, its hooks go on. */
static void destruct(void)
{
    if (!atomic_load(&foldt_dormant) && !atomic_load(&foldt_offsets.value))
        foldt_update_session(NULL);
    /* Report the files loaded since start-up, unless this thread would need a new ring. */
    if (foldt_ring)
        foldt_each_unlinked(tell_unlinked);
    atomic_store(&foldt_mailbox.version, 0);
    foldt_watch_threads(false);
    foldt_module_map_leave();
    foldt_drop_plans();
}

__attribute__((used, section(".fini_array.00002"))) static void (*destructor)(void) = destruct;

#endif
