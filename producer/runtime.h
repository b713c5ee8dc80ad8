/* What the parts of the producer share.
 *
 * Every instrumented module (executable or shared library) has its own hidden copy of the producer,
 * so its hooks are direct calls and no linker option can cut it off. The copies find one another at
 * start-up, and a thread uses the same ring in all of them. */
#ifndef PRODUCER_RUNTIME_H
#define PRODUCER_RUNTIME_H

#include <ringbuf/door.h>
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

/* What turns an address into a site; zero unless the module is being monitored. It has a page to
 * itself, which the kernel wipes in a child, so that however the child was made it cannot write to
 * its parent's ring. Each quick path has a copy, which is zero while that path is not to be taken.
 */
extern struct bias_page {
    _Alignas(LARGEST_PAGE) _Atomic uint64_t for_hooks;
    _Atomic uint64_t for_probes;
    _Atomic uint64_t for_planned_hooks;
    _Atomic uint64_t value;
    _Atomic uint32_t lock; /* of foldt_settle() */
    uint32_t lasting;      /* for a hook that has passed its test just as the others were zeroed */
} foldt_bias;

/* Nobody listens, and the hooks return at once. */
extern _Atomic bool foldt_dormant;

extern THREAD_LOCAL struct ring *foldt_ring;

/* What other modules see of this one. Fields are only ever added. */
struct module {
    uint32_t version;
    void (*start)(const struct writer *writer);
    struct writer writer; /* `area` is NULL unless the module is being monitored */
    uint64_t bias;
    uintptr_t address, span;
    _Atomic bool started;
    struct atlas *atlas;
    bool (*settle)(const struct area *failed); /* only where the module has a door */
};

extern struct module foldt_module;
extern struct door foldt_door;

/* What follows `prefix` in `text`, or NULL. The program may have replaced strncmp and getenv. */
static inline const char *text_after(const char *text, const char *prefix)
{
    while (*prefix && *text == *prefix)
        text++, prefix++;
    return *prefix ? NULL : text;
}

/* module.c */

/* Has the consumer load this module, then lets its hooks run. */
void foldt_module_start(const struct writer *writer);

/* Arranges for the thread's end to be noted. */
void foldt_watch_thread(void);

/* session.c */

/* Lets the hooks write to the area of foldt_module.writer, with sites from `base`. */
void foldt_begin_session(uint32_t base);
void foldt_go_dormant(void);

/* Answers the door, goes dormant if nobody listens or if the area is the one that has `failed`, or
 * goes on in a child. Returns whether the module is then being monitored. */
bool foldt_settle(const struct area *failed);

/* switches.c */
void foldt_switch_all(bool on);
void foldt_switch_as_asked(struct ring *ring);
void foldt_forbid_switching(void);

/* Makes every thread of the process see the code as it now is. */
void foldt_serialize_code(void);

/* peers.c */

/* Finds the area and starts every module not yet started. */
void foldt_start_all(void);

/* Notes whether the process has a module that expects all of an area's room to be mapped. */
void foldt_look_for_older_modules(void);

/* Maps it all, if so. */
void foldt_serve_older_modules(void);

/* Tells of each file whose sites have only stand-ins for their hooks. */
void foldt_report_unlinked(void);

/* Sets this module's address, its span and its door's code. Returns its name to the dynamic linker.
 */
const char *foldt_locate_module(void);
void foldt_absolute_path(char path[RING_PATH_BYTES], const char *name);

/* The value of an environment variable, given with its "="; NULL in a setuid program. */
const char *foldt_variable(const char *prefix);

/* Tells this program from others that have had the same pid. */
uint64_t foldt_image_identity(void);

/* Another module's, or NULL. */
struct atlas *foldt_shared_atlas(void);

/* thread.c */

/* This thread's ring, found or claimed on first use; NULL if there is none. */
struct ring *foldt_thread_ring(void);

/* The same, but NULL unless the module has started and is being monitored. */
struct ring *foldt_monitored_ring(void);

/* The x86-64 hooks' slow path leaves these on the stack. */
struct registers {
    uint64_t vectors[8], r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax;
    uint64_t kind, rbp, site;
};

/* Takes over from a hook that could not append its event. `word` includes the kind, and
 * WORD_PORTABLE if the stack pointer is not the one at entry; or it stands for a note of the site.
 * A plan is followed only if `saved` or `caller` is given. */
#define WORD_PORTABLE 4
#define WORD_BLOCK (NOTE_BLOCK << 3 | RECORD_NOTE)
#define WORD_UNWOUND (NOTE_UNWOUND << 3 | RECORD_NOTE)
void foldt_event_slowly(uintptr_t address, uintptr_t word, const struct registers *saved,
                        uintptr_t caller);

/* Makes a request, and returns the reply, or zero if nobody listens. */
uint64_t foldt_ask(enum ring_request request, uint64_t argument);

/* Appends the events that came before the module started. */
void foldt_replay_early_events(void);

void foldt_put(uint64_t record);
void foldt_put_in(struct ring *ring, uint64_t record);

/* Sends the time, if any is wanted. */
void foldt_put_time(struct ring *ring);

/* Appends an event, with its time and a wait for the monitors if it is to have those. */
void foldt_put_event(struct ring *ring, uint64_t record, bool ends_call);
void foldt_put_planned(struct ring *ring, uint64_t record, uint64_t plan);

/* hooks.c */
void foldt_hook_slowly(struct registers *saved);

/* NULL unless the address is in a stub, of any module. */
struct stub_data *foldt_stub_returned_to(uintptr_t address);

/* unwinding.c */
struct _Unwind_Context; /* NOLINT: the unwinder's name */
void foldt_note_unwound(struct _Unwind_Context *context);
uint64_t foldt_stub_frame_bytes(void);

/* clock.c */
void foldt_find_clock(void);

/* In nanoseconds. It is read after all that the thread has read before. */
uint64_t foldt_read_clock(const struct area_clock *clock);

/* fork.c */
extern THREAD_LOCAL uint64_t foldt_fork_token;
void foldt_follow_forks(void);

/* jumps.c */
void foldt_note_landing(enum note_type type, uintptr_t sp);
void foldt_note_signal_stack(void);
void foldt_note_thread_stack(void);

/* These come ahead of Boost.Context's jump_fcontext and make_fcontext. */
void foldt_note_boost_jump(uintptr_t from, uintptr_t to);
void foldt_note_boost_fiber(uintptr_t top, size_t bytes);

/* tokens.c: each returns false once a probe's values are too large. */
bool foldt_put_token(enum token token, uint64_t data);
bool foldt_put_number(enum token token, uint64_t bits);
bool foldt_put_text(enum token token, const char *text);

/* capture.c */

/* By address over PLAN_SPACING; of use only while hooks may have more to do than send their events.
 */
extern _Atomic uint64_t *foldt_plans;
extern bool foldt_has_plans;

void foldt_capture_start(void);
void foldt_capture_stop(void);

/* Asks the consumer, if it must. An event that `ends_call` then has its time sent before the wait.
 */
uint64_t foldt_plan_for(struct ring *ring, uint64_t record, bool ends_call);

/* Sends what the plan says, ahead of the record. */
void foldt_capture(uint64_t record, uint64_t plan, const struct registers *saved, uintptr_t caller);

/* atlas.c */
void foldt_atlas_enter(void);
void foldt_atlas_update(void);
void foldt_atlas_leave(void);

/* Whether this module is the first of the process to claim that area, and so may retire it. */
bool foldt_atlas_claim(const struct area *area);

/* Where the next area had best go. Burying one that went there returns the start of all those
 * that are blank up to its end; burying another returns its own. */
uintptr_t foldt_atlas_vacancy(void);
uintptr_t foldt_atlas_bury(uintptr_t start, uintptr_t end);

/* An address that the kernel will not come to for long, if it has just made that mapping. */
uintptr_t foldt_far_beneath(uintptr_t mapping);

/* Zero if the address is in no instrumented module. */
uint32_t foldt_site_anywhere(uintptr_t address);

/* probes.c: switches the probes on and off. */
void foldt_probes_start(void);
void foldt_probes_stop(void);

/* The halves of foldt_values_end_(), between which the event goes. */
void foldt_values_close(void);
void foldt_values_release(void);

/* Appends a probe's event, if that is all there is to do. */
static inline bool foldt_put_quickly(uint64_t record)
{
    struct ring *ring =
        atomic_load_explicit(&foldt_bias.for_probes, memory_order_acquire) ? foldt_ring : NULL;
    return __builtin_expect(ring && ring_put(ring, record), 1);
}

/* registers.c */

/* Learns what foldt_call_preserving_vectors() has to save. */
void foldt_measure_registers(void);

/* Calls a function that may use the C library, and with it the vector registers. */
void foldt_call_preserving_vectors(void (*function)(void));

#pragma GCC visibility pop

#endif
