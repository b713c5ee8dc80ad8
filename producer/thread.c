/* The hooks' slow path: a thread's first event, a full stage, a request. */
#include <foldt/vocabulary.h>
#include <ringbuf/sys.h>

#include "runtime.h"

#define EARLY_EVENTS 4096

THREAD_LOCAL struct ring *foldt_ring;

/* As <foldt/probe.h> knows it. */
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

/* Another thread may end the session, or begin the next, at any time. No two have the same address.
 */
static bool copy_writer(struct writer *writer)
{
    struct area *area = __atomic_load_n(&foldt_module.writer.area, __ATOMIC_ACQUIRE);
    *writer = foldt_module.writer;
    writer->area = area;
    atomic_thread_fence(memory_order_acquire);
    return area && area == __atomic_load_n(&foldt_module.writer.area, __ATOMIC_RELAXED);
}

/* Returns false if the ring is that of an earlier session. */
static bool writer_of(const struct ring *ring, struct writer *writer)
{
    return copy_writer(writer) && (uintptr_t)ring - (uintptr_t)writer->area <
                                      area_bytes(&writer->geometry, writer->geometry.ring_limit);
}

/* The consumer unwinds from here while this frame waits. */
static void have_stack_read(struct ring *ring)
{
#ifdef __x86_64__
    __asm__ volatile("lea 0(%%rip), %%rax; mov %%rax, (%0); mov %%rsp, 8(%0); mov %%rbp, 16(%0);"
                     "mov %%rbx, 24(%0); mov %%r12, 32(%0); mov %%r13, 40(%0); mov %%r14, 48(%0);"
                     "mov %%r15, 56(%0)"
                     :
                     : "r"(ring->path)
                     : "rax", "memory");
    foldt_ask(REQUEST_STACK, 0);
    __asm__ volatile("");
#endif
    (void)ring;
}

static void join(void)
{
    int saved_errno = errno;
    struct writer writer;
    if (!copy_writer(&writer))
        return;
    struct ring *ring = ring_find(&writer, (int32_t)SYS(gettid));
    bool fresh = !ring;
    foldt_ring = ring = fresh ? ring_claim(&writer) : ring;
    if (ring && fresh)
        foldt_note_thread_stack();
    if (ring && fresh && foldt_fork_token)
        ring_put(ring, record_note(NOTE_FORKED, foldt_fork_token));
    else if (ring && fresh && writer.area->manner & MANNER_ATTACHED)
        have_stack_read(ring);
    if (ring && fresh)
        foldt_note_signal_stack();
    foldt_fork_token = 0;
    foldt_ring = NULL;
    foldt_watch_thread();
    foldt_ring = ring;
    errno = saved_errno;
    if (!ring)
        foldt_settle(writer.area);
}

struct ring *foldt_thread_ring(void)
{
    struct writer writer;
    struct ring *ring = foldt_ring;
    if (joining || (ring && writer_of(ring, &writer)))
        return ring;
    stack_touch(5120);
    uint64_t mask = signals_block();
    joining = true;
    foldt_ring = NULL;
    foldt_call_preserving_vectors(join);
    joining = false;
    signals_restore(mask);
    return foldt_ring;
}

struct ring *foldt_monitored_ring(void)
{
    if (!atomic_load(&foldt_bias.value) &&
        (!atomic_load(&foldt_module.started) || atomic_load(&foldt_dormant) || !foldt_settle(NULL)))
        return NULL;
    return foldt_thread_ring();
}

void foldt_put_in(struct ring *ring, uint64_t record)
{
    struct writer writer;
    if (!ring_put(ring, record) && writer_of(ring, &writer) &&
        !ring_put_slowly(&writer, ring, record))
        foldt_settle(writer.area);
}

void foldt_put(uint64_t record)
{
    struct ring *ring = foldt_monitored_ring();
    if (ring)
        foldt_put_in(ring, record);
}

static bool is_drain(uint32_t request)
{
    return request == REQUEST_DRAIN || request == REQUEST_SYNC;
}

uint64_t foldt_ask(enum ring_request request, uint64_t argument)
{
    struct writer writer;
    struct ring *ring = foldt_thread_ring();
    if (!ring || !writer_of(ring, &writer))
        return 0;
    /* A signal handler might ask something too. The consumer answers between any two chunks, so the
     * wait is short, except for a drain, which has no argument and no reply to get mixed up. */
    stack_touch(512);
    ring_seal(ring);
    uint64_t mask = signals_block();
    uint32_t interrupted = atomic_load(&ring->request);
    ring->argument = argument;
    if (is_drain(request))
        signals_restore(mask);
    bool answered = ring_ask(&writer, ring, request);
    uint64_t reply = answered ? ring->reply : 0;
    if (is_drain(interrupted))
        atomic_store(&ring->request, interrupted);
    signals_restore(mask);
    if (!answered)
        foldt_settle(writer.area);
    return reply;
}

void foldt_put_time(struct ring *ring)
{
    struct writer writer;
    if (writer_of(ring, &writer) && writer.area->attributes & FOLDT_WANT_TIME)
        foldt_put_in(ring, record_note(NOTE_TIME, foldt_read_clock(&writer.area->clock)));
}

void foldt_put_planned(struct ring *ring, uint64_t record, uint64_t plan)
{
    struct writer writer;
    bool in_lockstep =
        writer_of(ring, &writer) && !ring->value_records && writer.area->manner & MANNER_LOCKSTEP;
    if (plan & PLAN_TIME)
        foldt_put_time(ring);
    foldt_put_in(ring, record);
    if (plan & PLAN_SYNC || in_lockstep)
        foldt_ask(plan & PLAN_SYNC ? REQUEST_SYNC : REQUEST_DRAIN, 0);
}

void foldt_put_event(struct ring *ring, uint64_t record, bool ends_call)
{
    struct writer writer;
    bool has_plan =
        writer_of(ring, &writer) && record_kind(record) != RECORD_NOTE &&
        (writer.area->manner & MANNER_SYNCS || writer.area->attributes & FOLDT_WANT_TIME);
    foldt_put_planned(ring, record,
                      has_plan ? foldt_plan_for(ring, record, ends_call) : PLAN_NOTHING);
}

void foldt_event_slowly(uintptr_t address, uintptr_t word, const struct registers *saved,
                        uintptr_t caller)
{
    if (!atomic_load(&foldt_module.started)) {
        size_t index = atomic_load_explicit(&early_count, memory_order_relaxed);
        atomic_store_explicit(&early_count, index + 1, memory_order_relaxed);
        if (index < EARLY_EVENTS) {
            early[index].address = address;
            early[index].word = word;
        }
        return;
    }
    struct ring *ring = foldt_monitored_ring();
    if (!ring)
        return;
    if (record_kind(word) == RECORD_NOTE) {
        if (word == WORD_UNWOUND)
            foldt_put_time(ring);
        foldt_put_event(ring, record_note(note_type(word), (uint32_t)(address + foldt_module.bias)),
                        false);
        return;
    }
    address += foldt_module.bias + (word & WORD_PORTABLE ? foldt_module.span : 0);
    uint64_t record = record_event(record_kind(word & ~WORD_PORTABLE), (uint32_t)address, word);
    bool ends_call = record_kind(record) == RECORD_EXIT;
    uint64_t plan = foldt_plan_for(ring, record, ends_call);
    if (saved || caller)
        foldt_capture(record, plan, saved, caller);
    foldt_put_planned(ring, record, plan);
}

void foldt_replay_early_events(void)
{
    size_t count = atomic_load(&early_count);
    for (size_t index = 0; index < count && index < EARLY_EVENTS; index++)
        foldt_event_slowly(early[index].address, early[index].word, NULL, 0);
    if (count > EARLY_EVENTS)
        foldt_put(record_note(NOTE_GAP, count - EARLY_EVENTS));
}
