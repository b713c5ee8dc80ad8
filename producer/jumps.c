/* `foldt cc` has the linker send the C library's jumps and context switches here (--wrap). */
#include "jumps.h"

#undef _FORTIFY_SOURCE
#include <ringbuf/sys.h>
#include <setjmp.h>
#include <stdarg.h>
#include <ucontext.h>

#include "thread.h"

#ifdef __x86_64__

#define CONTEXT_SP(context) ((uintptr_t)(context)->uc_mcontext.gregs[REG_RSP])
#define CONTEXT_SPARE(context) ((context)->uc_mcontext.gregs[REG_CR2])

/* glibc scrambles the stack pointer with a secret that it keeps in the thread's control block. */
static uintptr_t saved_sp(struct __jmp_buf_tag *target)
{
    uintptr_t secret, scrambled = (uintptr_t)target->__jmpbuf[6];
    __asm__("mov %%fs:0x30, %0" : "=r"(secret));
    return (scrambled >> 17 | scrambled << 47) ^ secret;
}

#elif defined(__aarch64__)

#define CONTEXT_SP(context) ((uintptr_t)(context)->uc_mcontext.sp)
#define CONTEXT_SPARE(context) ((context)->uc_mcontext.fault_address)

/* glibc XORs the stack pointer with a secret, which a setjmp of our own reveals. */
__attribute__((noinline)) static uintptr_t saved_sp(struct __jmp_buf_tag *target)
{
    jmp_buf own;
    uintptr_t sp;
    _setjmp(own);
    __asm__ volatile("mov %0, sp" : "=r"(sp));
    return target->__jmpbuf[13] ^ own->__jmpbuf[13] ^ sp;
}

#else

/* The consumer is left to notice from the next event's stack pointer. */
#define CONTEXT_SP(context) 0
#define CONTEXT_SPARE(context) ((context)->uc_flags)
#define saved_sp(target) 0

#endif

void foldt_note_landing(enum note_type type, uintptr_t sp)
{
    struct ring *ring = sp ? foldt_monitored_ring() : NULL;
    if (!ring)
        return;
    foldt_put_stamps(ring, STAMP_PLANS);
    foldt_put(record_note(type, sp));
    /* A signal handler may be jumping out of a hook, and leaving a hole. */
    ring_seal(ring);
}

#define NEAR_BYTES (64 << 20)

#define WRAP_LONGJMP(name)                                                                     \
    _Noreturn void real_##name(jmp_buf target, int value) REAL(name);                          \
    _Noreturn void wrap_##name(jmp_buf target, int value) WRAPPER(name);                       \
    void wrap_##name(jmp_buf target, int value)                                                \
    {                                                                                          \
        uintptr_t sp = saved_sp(target);                                                       \
        foldt_note_landing(sp - (uintptr_t)&sp < NEAR_BYTES ? NOTE_NEAR_JUMP : NOTE_JUMP, sp); \
        real_##name(target, value);                                                            \
    }
WRAP_LONGJMP(longjmp)
WRAP_LONGJMP(_longjmp)
WRAP_LONGJMP(siglongjmp)
WRAP_LONGJMP(__longjmp_chk)

#ifdef __x86_64__

/* Which thread has left each fiber, by the page that it was on. */
static struct {
    _Atomic uintptr_t page;
    const struct ring *_Atomic ring;
} departures[1024];

static void note_departure(uintptr_t sp, const struct ring *ring)
{
    /* Boost saves the registers beneath. */
    for (uintptr_t page = (sp - 256) / 4096; page <= sp / 4096; page++) {
        departures[page % 1021].page = page;
        departures[page % 1021].ring = ring;
    }
}

/* If another thread may have left the target, its records must be decoded first. */
void foldt_note_boost_jump(uintptr_t from, uintptr_t to)
{
    static const struct ring *_Atomic only_ring;
    static _Atomic bool has_several;
    const struct ring *ring = foldt_monitored_ring(), *earlier = NULL;
    if (!ring)
        return;
    if (!atomic_compare_exchange_strong(&only_ring, &earlier, ring) && earlier != ring)
        has_several = true;
    uintptr_t page = to / 4096;
    if (has_several &&
        (departures[page % 1021].page != page || departures[page % 1021].ring != ring))
        foldt_ask(REQUEST_SYNC, 0);
    note_departure(from, ring);
    foldt_note_landing(NOTE_JUMP, to);
}

void foldt_note_boost_fiber(uintptr_t top, size_t bytes)
{
    const struct ring *ring = foldt_monitored_ring();
    if (!ring)
        return;
    foldt_note_range(NOTE_FIBER, (void *)(top - bytes), bytes);
    note_departure(top, ring);
}

#endif

int real_sigaltstack(const stack_t *stack, stack_t *old) REAL(sigaltstack);
int wrap_sigaltstack(const stack_t *stack, stack_t *old) WRAPPER(sigaltstack);

int wrap_sigaltstack(const stack_t *stack, stack_t *old)
{
    int result = real_sigaltstack(stack, old);
    if (stack && result == 0 && foldt_monitored_ring())
        foldt_note_signal_stack();
    return result;
}

/* A context may be resumed by another thread than the one that left it, whose records must then be
 * decoded first. A word that the C library does not use remembers that thread's ring. */
static void note_switch(const ucontext_t *target)
{
    struct ring *ring = foldt_monitored_ring();
    if (!ring || !target)
        return;
    const struct writer *writer = &foldt_module.writer;
    uintptr_t other = (uintptr_t)CONTEXT_SPARE(target), offset = other - (uintptr_t)writer->area;
    if (other != (uintptr_t)ring &&
        offset < area_bytes(&writer->geometry, writer->geometry.ring_limit))
        foldt_ask(REQUEST_FOLLOW, offset);
    foldt_note_landing(NOTE_JUMP, CONTEXT_SP(target));
}

int real_setcontext(const ucontext_t *target) REAL(setcontext);
int wrap_setcontext(const ucontext_t *target) WRAPPER(setcontext);

int wrap_setcontext(const ucontext_t *target)
{
    note_switch(target);
    return real_setcontext(target);
}

int real_swapcontext(ucontext_t *saved, const ucontext_t *target) REAL(swapcontext);
int wrap_swapcontext(ucontext_t *saved, const ucontext_t *target) WRAPPER(swapcontext);

/* Ends in a tail call, so that the saved context is the program's own and may be resumed twice. */
int wrap_swapcontext(ucontext_t *saved, const ucontext_t *target)
{
    note_switch(target);
    if (foldt_monitored_ring())
        CONTEXT_SPARE(saved) = (long)(uintptr_t)foldt_ring;
    return real_swapcontext(saved, target);
}

/* makecontext passes on this many arguments at most. */
#define EIGHT(f, n) f(n##0), f(n##1), f(n##2), f(n##3), f(n##4), f(n##5), f(n##6), f(n##7)
#define ARGUMENTS(f) EIGHT(f, 0), EIGHT(f, 01), EIGHT(f, 02), EIGHT(f, 03)
#define ARGUMENT_COUNT 32
#define PARAMETER(n) long a##n
#define ARGUMENT(n) a##n
#define ELEMENT(n) arguments[n]

/* The C library goes on to the linked context without passing through setcontext's wrapper. */
static void run_fiber(void (*function)(ARGUMENTS(PARAMETER)), const ucontext_t *link,
                      ARGUMENTS(PARAMETER))
{
    function(ARGUMENTS(ARGUMENT));
    foldt_put(record_note(NOTE_FIBER_END, 0));
    note_switch(link);
}

void real_makecontext(ucontext_t *context, void (*function)(void), int count, ...)
    REAL(makecontext);
void wrap_makecontext(ucontext_t *context, void (*function)(void), int count, ...)
    WRAPPER(makecontext);

void wrap_makecontext(ucontext_t *context, void (*function)(void), int count, ...)
{
    long arguments[ARGUMENT_COUNT];
    va_list list;
    va_start(list, count);
    for (int i = 0; i < ARGUMENT_COUNT; i++) {
        /* The analyzer misses va_start under -fno-builtin. */
        /* NOLINTNEXTLINE(clang-analyzer-valist.Uninitialized) */
        arguments[i] = i < count ? va_arg(list, long) : 0;
    }
    va_end(list);
    if (!foldt_monitored_ring()) {
        real_makecontext(context, function, count, ARGUMENTS(ELEMENT));
        return;
    }
    foldt_note_range(NOTE_FIBER, context->uc_stack.ss_sp, context->uc_stack.ss_size);
    real_makecontext(context, (void (*)(void))run_fiber, 2 + ARGUMENT_COUNT, function,
                     context->uc_link, ARGUMENTS(ELEMENT));
    CONTEXT_SPARE(context) = (long)(uintptr_t)foldt_ring;
}
