/* The hooks' slow path: a thread's first event, a full stage, a request. */
#include <ringbuf/sys.h>

#include "runtime.h"

#define EARLY_EVENTS 4096

struct bias_page foldt_bias;
_Atomic bool foldt_dormant;
THREAD_LOCAL struct ring *foldt_ring;

/* The same two, as <foldt/probe.h> knows them. */
extern struct bias_page foldt_biases_ __attribute__((alias("foldt_bias")));
extern THREAD_LOCAL struct ring *foldt_stage_ __attribute__((alias("foldt_ring")));

/* The C library's functions may be the program's own, and instrumented. What they do for us while
 * this is set is no part of the trace. */
static THREAD_LOCAL bool joining;

/* An ifunc resolver runs before the C library and thread-local storage work, and another library's
 * constructor may call in before ours has run. Their events wait here. */
static struct {
    uintptr_t address, word;
} early[EARLY_EVENTS];
static _Atomic size_t early_count;

void foldt_go_dormant(void)
{
    atomic_store(&foldt_dormant, true);
    atomic_store(&foldt_bias.for_hooks, 0);
    atomic_store(&foldt_bias.for_probes, 0);
    atomic_store(&foldt_bias.for_planned_hooks, 0);
    atomic_store(&foldt_bias.value, 0);
    foldt_probes_stop();
}

static void join(void)
{
    int saved_errno = errno;
    const struct writer *writer = &foldt_module.writer;
    struct ring *ring = ring_find(writer, (int32_t)SYS(gettid));
    bool fresh = !ring;
    foldt_ring = ring = fresh ? ring_claim(writer) : ring;
    if (ring && fresh && foldt_fork_token)
        ring_put(ring, record_note(NOTE_FORKED, foldt_fork_token));
    if (ring && fresh)
        foldt_note_signal_stack();
    foldt_fork_token = 0;
    foldt_ring = NULL;
    foldt_watch_thread();
    foldt_ring = ring;
    errno = saved_errno;
}

struct ring *foldt_thread_ring(void)
{
    if (foldt_ring || joining)
        return foldt_ring;
    stack_touch(4096);
    uint64_t mask = signals_block();
    joining = true;
    foldt_call_preserving_vectors(join);
    joining = false;
    signals_restore(mask);
    if (!foldt_ring)
        foldt_go_dormant();
    return foldt_ring;
}

/* Only the thread that forked lives on in the child, and its ring is still the parent's. */
void foldt_leave_parent(void)
{
    foldt_ring = NULL;
    foldt_open_paths();
}

struct ring *foldt_monitored_ring(void)
{
    if (!atomic_load(&foldt_bias.value)) {
        if (!atomic_load(&foldt_module.started) || atomic_load(&foldt_dormant))
            return NULL;
        foldt_leave_parent();
    }
    return foldt_thread_ring();
}

void foldt_put(uint64_t record)
{
    struct ring *ring = foldt_monitored_ring();
    if (ring && !ring_put(ring, record) && !ring_put_slowly(&foldt_module.writer, ring, record))
        foldt_go_dormant();
}

uint64_t foldt_ask(enum ring_request request, uint64_t argument)
{
    struct ring *ring = foldt_thread_ring();
    if (!ring)
        return 0;
    /* A signal handler might ask something too. The consumer answers between any two chunks, so the
     * wait is short, except for a drain, which has no argument and no reply to get mixed up. */
    stack_touch(512);
    ring_seal(ring);
    uint64_t mask = signals_block(), reply = 0;
    bool interrupted_drain = atomic_load(&ring->request) == REQUEST_DRAIN;
    ring->argument = argument;
    if (request == REQUEST_DRAIN)
        signals_restore(mask);
    if (ring_ask(&foldt_module.writer, ring, request))
        reply = ring->reply;
    if (interrupted_drain)
        atomic_store(&ring->request, REQUEST_DRAIN);
    signals_restore(mask);
    return reply;
}

void foldt_event_slowly(uintptr_t address, uintptr_t word, const struct registers *saved,
                        uintptr_t caller)
{
    if (atomic_load(&foldt_module.started)) {
        address += foldt_module.bias + (word & WORD_PORTABLE ? foldt_module.span : 0);
        uint64_t record = record_event(record_kind(word & ~WORD_PORTABLE), (uint32_t)address, word);
        if (word == RECORD_NOTE)
            record = record_note(NOTE_BLOCK, (uint32_t)address);
        if (foldt_plans && (saved || caller))
            foldt_capture(record, saved, caller);
        foldt_put(record);
        return;
    }
    size_t index = atomic_load_explicit(&early_count, memory_order_relaxed);
    atomic_store_explicit(&early_count, index + 1, memory_order_relaxed);
    if (index < EARLY_EVENTS) {
        early[index].address = address;
        early[index].word = word;
    }
}

void foldt_replay_early_events(void)
{
    size_t count = atomic_load(&early_count);
    for (size_t index = 0; index < count && index < EARLY_EVENTS; index++)
        foldt_event_slowly(early[index].address, early[index].word, NULL, 0);
    if (count > EARLY_EVENTS)
        foldt_put(record_note(NOTE_GAP, count - EARLY_EVENTS));
}
