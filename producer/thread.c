/* The hooks' slow path: a thread's first event, a full stage, a child after fork. */
#include <ringbuf/sys.h>

#include "runtime.h"

#define EARLY_EVENTS 4096

struct bias_page foldt_bias;
_Atomic bool foldt_dormant;
THREAD_LOCAL struct ring *foldt_ring;

/* The C library's functions may be the program's own, and instrumented. What they do for us while
 * this is set is no part of the trace. */
static THREAD_LOCAL bool joining;

static THREAD_LOCAL uint64_t fork_token;

/* An ifunc resolver runs before the C library and thread-local storage work, and another library's
 * constructor may call in before ours has run. Their events wait here. */
static struct {
    uintptr_t address, word;
} early[EARLY_EVENTS];
static _Atomic size_t early_count;

void foldt_go_dormant(void)
{
    atomic_store(&foldt_dormant, true);
    atomic_store(&foldt_bias.value, 0);
    foldt_probes_stop();
}

static void join(void)
{
    int saved_errno = errno;
    const struct writer *writer = &foldt_module.writer;
    struct ring *ring = ring_find(writer, (int32_t)SYS(gettid));
    if (!ring) {
        ring = ring_claim(writer);
        if (ring && fork_token)
            ring_put(ring, record_note(NOTE_FORKED, fork_token));
    }
    fork_token = 0;
    foldt_ring = ring;
    errno = saved_errno;
}

struct ring *foldt_thread_ring(void)
{
    if (foldt_ring || joining)
        return foldt_ring;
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
static void leave_parent(void)
{
    foldt_ring = NULL;
    atomic_store(&foldt_bias.value, foldt_module.bias);
}

struct ring *foldt_monitored_ring(void)
{
    if (!atomic_load(&foldt_bias.value)) {
        if (!atomic_load(&foldt_module.started) || atomic_load(&foldt_dormant))
            return NULL;
        leave_parent();
    }
    return foldt_thread_ring();
}

void foldt_put(uint64_t record)
{
    struct ring *ring = foldt_monitored_ring();
    if (ring && !ring_put(ring, record) && !ring_put_slowly(&foldt_module.writer, ring, record))
        foldt_go_dormant();
}

void foldt_event_slowly(uintptr_t address, uintptr_t word)
{
    if (atomic_load(&foldt_module.started)) {
        address += foldt_module.bias + (word & WORD_PORTABLE ? foldt_module.span : 0);
        foldt_put(record_event(record_kind(word & ~WORD_PORTABLE), (uint32_t)address, word));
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
        foldt_event_slowly(early[index].address, early[index].word);
    if (count > EARLY_EVENTS)
        foldt_put(record_note(NOTE_GAP, count - EARLY_EVENTS));
}

/* The child inherits the stack, so the consumer must have seen it before the child speaks. Every
 * module has these handlers; the first to run does the work. */
static void before_fork(void)
{
    struct ring *ring = foldt_monitored_ring();
    if (!ring)
        return;
    if (!ring->fork_token) {
        ring->fork_token = atomic_fetch_add(&foldt_module.writer.area->forks, 1) + 1;
        foldt_put(record_note(NOTE_FORK, ring->fork_token));
        ring_ask(&foldt_module.writer, ring, REQUEST_DRAIN);
    }
    fork_token = ring->fork_token;
}

static void after_fork_in_parent(void)
{
    if (foldt_ring)
        foldt_ring->fork_token = 0;
    fork_token = 0;
}

static void after_fork_in_child(void)
{
    if (atomic_load(&foldt_dormant))
        return;
    /* Another handler's events may have brought the child its own ring, which is found again. */
    leave_parent();
    foldt_thread_ring();
}

void foldt_follow_forks(void)
{
    SYS(madvise, &foldt_bias, sizeof foldt_bias, MADV_WIPEONFORK);
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}
extern struct bias_page foldt_biases_ __attribute__((alias("foldt_bias")));
extern THREAD_LOCAL struct ring *foldt_stage_ __attribute__((alias("foldt_ring")));
