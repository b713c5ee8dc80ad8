/* Each thread's use of its ring. */
#include "thread.h"

#include <ringbuf/sys.h>
#include <sys/auxv.h>

#include "module_map.h"
#include "registers.h"
#include "session.h"
#include "stamps.h"

/* The C library's functions may be the program's own, and instrumented. What they do for us while
 * this is set is no part of the trace. */
static THREAD_LOCAL bool joining;

static pthread_key_t thread_key;
static _Atomic bool has_thread_key;

/* Another thread may change the session at any time. No two sessions share an area address. */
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

/* The consumer unwinds from here while this frame waits. Returns whether it has. */
static bool request_unwind(struct ring *ring)
{
    bool is_unwound = true;
#ifdef __x86_64__
    const struct late_patcher *patcher = foldt_late_patcher();
    uint64_t argument = patcher ? patcher->stack_argument() : 0;
    __asm__ volatile("lea 0(%%rip), %%rax; mov %%rax, (%0); mov %%rsp, 8(%0); mov %%rbp, 16(%0);"
                     "mov %%rbx, 24(%0); mov %%r12, 32(%0); mov %%r13, 40(%0); mov %%r14, 48(%0);"
                     "mov %%r15, 56(%0)"
                     :
                     : "r"(&ring->data.registers)
                     : "rax", "memory");
    is_unwound = foldt_ask(REQUEST_STACK, argument);
    if (is_unwound && argument)
        patcher->stub_open_calls();
    __asm__ volatile("");
#endif
    (void)ring;
    return is_unwound;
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
    else if (ring && fresh && writer.area->mode & MODE_ATTACHED && !request_unwind(ring))
        ring = NULL; /* the session is ending, and an event without its stack would be wrong */
    if (ring && fresh)
        foldt_note_signal_stack();
    if (ring && fresh && writer.area->mode & MODE_THREAD_NAMES)
        foldt_ask(REQUEST_NAME, 0);
    foldt_fork_token = 0;
    foldt_ring = NULL;
    if (has_thread_key)
        pthread_setspecific(thread_key, &thread_key);
    foldt_ring = ring;
    errno = saved_errno;
    if (!ring)
        foldt_update_session(writer.area);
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

void foldt_call_unseen(void (*function)(void))
{
    uint64_t mask = signals_block();
    struct ring *ring = foldt_ring;
    bool was_joining = joining;
    joining = true;
    foldt_ring = NULL;
    function();
    foldt_ring = ring;
    joining = was_joining;
    signals_restore(mask);
}

struct ring *foldt_monitored_ring_slowly(void)
{
    if (!atomic_load(&foldt_offsets.value) &&
        (!atomic_load(&foldt_module.started) || atomic_load(&foldt_dormant) ||
         !foldt_update_session(NULL)))
        return NULL;
    return foldt_thread_ring();
}

void foldt_put_slowly(struct ring *ring, uint64_t record)
{
    struct writer writer;
    if (writer_of(ring, &writer) && !ring_put_slowly(&writer, ring, record))
        foldt_update_session(writer.area);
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
        foldt_update_session(writer.area);
    return reply;
}

/* It runs after pthread_exit and cancellation, but not when the whole process ends. */
static void end_thread(void *unused)
{
    (void)unused;
    struct ring *ring = foldt_monitored_ring();
    if (ring)
        foldt_put_stamps(ring, STAMP_PLANS);
    /* The consumer reads the name from /proc, since a seccomp filter may forbid prctl. */
    if (ring && foldt_settings.mode & MODE_THREAD_NAMES)
        foldt_ask(REQUEST_NAME, 0);
    foldt_put(record_note(NOTE_THREAD_END, 0));
}

void foldt_watch_threads(bool is_watching)
{
    if (is_watching)
        has_thread_key = pthread_key_create(&thread_key, end_thread) == 0;
    else if (atomic_exchange(&has_thread_key, false))
        pthread_key_delete(thread_key);
}

/* Uses foldt_ring directly, since the module may not have started yet. */
void foldt_note_range(enum note_type type, const void *base, size_t bytes)
{
    struct ring *ring = foldt_ring;
    if (!ring)
        return;
    uint64_t mask = signals_block();
    foldt_put_in(ring, record_note(NOTE_OPERAND, bytes));
    foldt_put_in(ring, record_note(type, (uintptr_t)base));
    signals_restore(mask);
}

void foldt_note_signal_stack(void)
{
    stack_t stack = {.ss_flags = SS_DISABLE};
    SYS(sigaltstack, NULL, &stack);
    size_t bytes = stack.ss_flags & SS_DISABLE ? 0 : stack.ss_size;
    foldt_note_range(NOTE_SIGNAL_STACK, stack.ss_sp, bytes);
    struct ring *ring = foldt_ring;
    if (ring) {
        ring->signal_stack = (uint32_t)(uintptr_t)stack.ss_sp;
        ring->signal_stack_bytes = (uint32_t)bytes;
    }
}

#ifdef __x86_64__

#define CONTROL_BLOCK_WORDS 256
#define LARGEST_STACK (1 << 30)

static void note_own_stack(uintptr_t base, size_t bytes)
{
    struct ring *ring = foldt_ring;
    if (!ring)
        return;
    bytes = bytes < UINT32_MAX ? bytes : UINT32_MAX;
    ring->own_stack = (uint32_t)base;
    ring->own_stack_bytes = (uint32_t)bytes;
    foldt_note_range(NOTE_THREAD_STACK, (void *)base, bytes);
}

/* pthread_getattr_np allocates, which a hook may not. But glibc puts a thread's control block at
 * the top of its stack, and has the stack's address and size in two words of it. */
void foldt_note_thread_stack(void)
{
    const uintptr_t *words = __builtin_thread_pointer(), block = (uintptr_t)words;
    for (size_t i = 0; i < CONTROL_BLOCK_WORDS; i++) {
        uintptr_t base = words[i], bytes = words[i + 1];
        if (base && base < block && bytes < block && base + bytes - block - 2048 < 65536) {
            note_own_stack(base, bytes);
            return;
        }
    }
    struct rlimit limit = {0, 0};
    SYS(prlimit64, 0, RLIMIT_STACK, NULL, &limit);
    size_t bytes = limit.rlim_cur < LARGEST_STACK ? limit.rlim_cur : LARGEST_STACK;
    /* The program's name is at the top of the main thread's stack. */
    static uintptr_t top; /* so that a forked child does not call a patched getauxval */
    if (SYS(gettid) == SYS(getpid))
        note_own_stack((top = top ? top : getauxval(AT_EXECFN)) - bytes, bytes);
}

#else

void foldt_note_thread_stack(void)
{
}

#endif
