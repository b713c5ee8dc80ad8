/* What the parts of the producer share.
 *
 * Every instrumented module (executable or shared library) has its own hidden copy of the producer,
 * so its hooks are direct calls and no linker option can cut it off. The copies find one another at
 * start-up, and a thread uses the same ring in all of them. */
#ifndef PRODUCER_RUNTIME_H
#define PRODUCER_RUNTIME_H

#include <ringbuf/record.h>
#include <ringbuf/writer.h>

#pragma GCC visibility push(hidden)

#ifdef __x86_64__
#define LARGEST_PAGE 4096
#else
#define LARGEST_PAGE 65536
#endif

#define THREAD_LOCAL __thread __attribute__((tls_model("initial-exec")))

/* What turns an address into a site; zero unless the module is being monitored. It has a page to
 * itself, which the kernel wipes in a child, so that however the child was made it cannot write to
 * its parent's ring. */
extern struct bias_page {
    _Alignas(LARGEST_PAGE) _Atomic uint64_t value;
    _Atomic uint64_t for_probes;
} foldt_bias;

/* Nobody listens, and the hooks return at once. */
extern _Atomic bool foldt_dormant;

extern THREAD_LOCAL struct ring *foldt_ring;

/* What other modules see of this one. Fields are only ever added. */
struct module {
    uint32_t version;
    void (*start)(const struct writer *writer);
    struct writer writer; /* `area` is NULL unless the module has been monitored */
    uint64_t bias;
    uintptr_t address, span;
    _Atomic bool started;
};

extern struct module foldt_module;

/* module.c: has the consumer load this module, then lets its hooks run. */
void foldt_module_start(const struct writer *writer);

/* peers.c */

/* Finds the area and starts every module not yet started. */
void foldt_start_all(void);

/* Sets this module's address and span, and puts its file's name in `path`. */
void foldt_locate_module(char path[RING_PATH_BYTES]);

/* thread.c */

/* This thread's ring, found or claimed on first use; NULL if there is none. */
struct ring *foldt_thread_ring(void);

/* The same, but NULL unless the module has started and is being monitored. */
struct ring *foldt_monitored_ring(void);

/* Takes over from a hook that could not append its event. `word` includes the kind, and
 * WORD_PORTABLE for a portable hook. */
#define WORD_PORTABLE 4
void foldt_event_slowly(uintptr_t address, uintptr_t word);

/* Appends the events that came before the module started. */
void foldt_replay_early_events(void);

void foldt_put(uint64_t record);
void foldt_go_dormant(void);
void foldt_follow_forks(void);

/* probes.c: switches the probes on and off. */
void foldt_probes_start(void);
void foldt_probes_stop(void);

/* registers.c */

/* Learns what foldt_call_preserving_vectors() has to save. */
void foldt_measure_registers(void);

/* Calls a function that may use the C library, and with it the vector registers. */
void foldt_call_preserving_vectors(void (*function)(void));

/* The hooks' work, in C. */
__attribute__((always_inline)) static inline void foldt_event(unsigned kind, uintptr_t address,
                                                              uintptr_t word, bool portable)
{
    uint64_t bias = atomic_load_explicit(&foldt_bias.value, memory_order_acquire);
    if (bias) {
        struct ring *ring = foldt_ring;
        uint32_t site = (uint32_t)(address + bias + (portable ? foldt_module.span : 0));
        if (ring && ring_put(ring, record_event(kind, site, word)))
            return;
    } else if (atomic_load_explicit(&foldt_dormant, memory_order_relaxed)) {
        return;
    }
    foldt_event_slowly(address, (word & ~(uintptr_t)RECORD_KIND_MASK) | kind |
                                    (portable ? WORD_PORTABLE : 0));
}

#pragma GCC visibility pop

#endif
