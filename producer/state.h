/* The state of this module's copy of the producer.
 *
 * Every instrumented module (executable or shared library) has its own hidden copy of the producer,
 * so its hooks are direct calls and no linker option can cut it off. The copies find one another at
 * start-up, and a thread uses the same ring in all of them. */
#pragma once

#include <ringbuf/attributes.h>
#include <ringbuf/mailbox.h>
#include <ringbuf/plan.h>
#include <ringbuf/record.h>
#include <ringbuf/stubs.h>
#include <ringbuf/writer.h>

#pragma GCC visibility push(hidden)

#ifdef __x86_64__
#define LARGEST_PAGE 4096
#else
#define LARGEST_PAGE 65536
#endif

/* For the functions that `foldt cc` has the linker replace (--wrap). */
#define WRAPPER(name) __asm__("__wrap_" #name) __attribute__((weak))
#define REAL(name) __asm__("__real_" #name)

#define THREAD_LOCAL __thread __attribute__((tls_model("initial-exec")))

/* The site offset, which turns an address into a site; zero unless the module is monitored. The
 * kernel wipes this page in a child, so no child can write to its parent's ring. Each quick path
 * has a copy, which is zero while that path is disabled. */
extern struct offset_page {
    _Alignas(LARGEST_PAGE) _Atomic uint64_t for_hooks;
    _Atomic uint64_t for_probes;
    _Atomic uint64_t for_planned_hooks;
    _Atomic uint64_t value;
    _Atomic uint32_t lock; /* of foldt_update_session() */
    uint32_t lasting;      /* not zeroed, for a hook that has just passed its test */
} foldt_offsets;

/* Nobody listens, and the hooks return at once. */
extern _Atomic bool foldt_dormant;

extern THREAD_LOCAL struct ring *foldt_ring;

/* What other modules see of this one. Fields are only ever added. */
struct module {
    uint32_t version;
    void (*start)(const struct writer *writer);
    struct writer writer; /* `area` is NULL unless the module is being monitored */
    uint64_t site_offset;
    uintptr_t address, span;
    _Atomic bool started;
    struct module_map *module_map;
    bool (*update_session)(const struct area *failed);
};

extern struct module foldt_module;
extern struct mailbox foldt_mailbox;

/* What follows `prefix` in `text`, or NULL. The program may have replaced strncmp and getenv. */
static inline const char *text_after(const char *text, const char *prefix)
{
    while (*prefix && *text == *prefix)
        text++, prefix++;
    return *prefix ? NULL : text;
}

extern THREAD_LOCAL uint64_t foldt_fork_token;

/* Each site's plan, indexed by address / PLAN_SPACING. Valid only if `foldt_has_plans`. */
extern _Atomic uint64_t *foldt_plans;
extern bool foldt_has_plans;

/* If a plan could ask for nothing but stamps, the plan that has them all; else zero. */
extern uint64_t foldt_stamps_plan;

/* As code_next_block() takes it; zero if the module has no such sites. */
extern uint32_t foldt_block_hook;

/* The return addresses that a NOTE_NEAR_CALLER can name. */
extern struct address_range {
    uintptr_t start, bytes;
} foldt_near_callers;

/* Copies of the area's settings, for the paths that must be quick. */
extern struct settings {
    struct area_clock clock;
    const _Atomic uint32_t *ring_count;
    uint32_t mode, attributes;
} foldt_settings;

#pragma GCC visibility pop

/* NULL unless the module is being monitored. Another thread may end that at any moment, even once
 * this one has its ring, so read it once. The area then turns blank, but stays mapped. */
static inline struct area *foldt_area(void)
{
    return __atomic_load_n(&foldt_module.writer.area, __ATOMIC_ACQUIRE);
}
