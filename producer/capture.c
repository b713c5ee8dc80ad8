/* Sends the arguments, results and call sites of the functions that a monitor watches.
 *
 * The first time a site fires, the consumer is asked for its plan: which registers and words of the
 * stack to send. It alone knows what they mean. */
#include "capture.h"

#include <ringbuf/sys.h>
#include <sys/uio.h>

#include "module_map.h"
#include "stubs.h"
#include "thread.h"
#include "tokens.h"

#define STRING_LIMIT 1024

/* Asking for a plan costs about this many clock reads, and would show in the callers' times. So if
 * a plan can only ask for stamps, a site sends them without asking at first. */
#define EVENTS_BEFORE_ASKING UINT64_C(1000)

uint64_t foldt_ask_for_plan(_Atomic uint64_t *own, uint64_t record, bool ends_call,
                            struct ring *ring)
{
    uint64_t plan = atomic_load_explicit(own, memory_order_relaxed);
    if (plan & PLAN_NOTHING)
        return plan;
    /* Until it has a plan, the word counts the site's events, in twos. */
    if (foldt_stamps_plan && plan < 2 * EVENTS_BEFORE_ASKING) {
        atomic_store_explicit(own, plan + 2, memory_order_relaxed);
        return PLAN_NOTHING | foldt_stamps_plan;
    }
    /* The wait for the answer is no part of the call. */
    if (ends_call)
        foldt_put_stamps(ring, STAMP_PLANS);
    if ((plan = foldt_ask(REQUEST_PLAN, record)))
        atomic_store_explicit(own, plan, memory_order_relaxed);
    return (ends_call ? plan & ~STAMP_PLANS : plan) | PLAN_NOTHING;
}

/* The kernel does the reading, since the pointer may lead anywhere. A longer text is cut short. */
__attribute__((noinline)) static bool put_string(uintptr_t address)
{
    char text[STRING_LIMIT + sizeof "..."];
    size_t first = 4096 - address % 4096 < STRING_LIMIT ? 4096 - address % 4096 : STRING_LIMIT;
    struct iovec to = {text, STRING_LIMIT};
    struct iovec from[] = {{(void *)address, first},
                           {(void *)(address + first), STRING_LIMIT - first}};
    long pid = address ? SYS(getpid) : 0;
    long count = address ? SYS(process_vm_readv, pid, &to, 1, from, 2, 0) : 0;
    long length = 0;
    /* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Branch): the kernel has filled it */
    while (length < count && text[length])
        length++;
    if (length >= count && count < STRING_LIMIT)
        return false;
    for (size_t i = 0; i < sizeof "..."; i++)
        text[STRING_LIMIT + i] = "..."[i];
    return foldt_put_text(TOKEN_STRING, text);
}

/* The producer's C code leaves the vector registers as the program had them. */
static uint64_t vector_word(unsigned number)
{
    uint64_t words[8] = {0};
#ifdef __x86_64__
    __asm__ volatile(".irp n, 0,1,2,3,4,5,6,7; movq %%xmm\\n, 8 * \\n(%0); .endr"
                     :
                     : "r"(words)
                     : "memory");
#endif
    return words[number];
}

static uint64_t word_at(const struct registers *saved, const uint64_t *stack, unsigned place)
{
    static const uint8_t general[] = {
        offsetof(struct registers, rdi), offsetof(struct registers, rsi),
        offsetof(struct registers, rdx), offsetof(struct registers, rcx),
        offsetof(struct registers, r8),  offsetof(struct registers, r9)};
    if (place < PLACE_VECTORS)
        return *(const uint64_t *)((const char *)saved + general[place]);
    return place < PLACE_RESULT    ? vector_word(place - PLACE_VECTORS)
           : place == PLACE_RESULT ? saved->rax
                                   : stack[place - PLACE_STACK];
}

/* A tail call has already sent its own site. */
static void put_caller(struct ring *ring, uintptr_t return_address)
{
#ifdef __x86_64__
    if (foldt_stub_returned_to(return_address))
        return;
#endif
    foldt_put_in(ring, record_note(NOTE_CALLER, foldt_site_anywhere(return_address)));
}

void foldt_send_capture(struct ring *ring, uint64_t record, uint64_t plan,
                        const struct registers *saved, uintptr_t caller)
{
    /* The function's return address, then its arguments. */
    const uint64_t *stack = saved ? &saved->site + (plan & PLAN_NESTED ? 2 : 1) : NULL;
    foldt_put_in(ring, record_note(NOTE_CAPTURE, (uint32_t)record));
    if (plan & PLAN_CALLER)
        put_caller(ring, saved ? *stack : caller);
    uint64_t places = saved ? plan / PLAN_WORD(0) % (UINT64_C(1) << PLACES) : 0;
    for (; places; places &= places - 1) {
        unsigned place = (unsigned)__builtin_ctzll(places);
        uint64_t word = word_at(saved, stack + 1, place);
        foldt_put_in(ring, record_token(TOKEN_SLOT, place));
        if (plan & PLAN_STRING(place) && (place < PLACE_VECTORS || place >= PLACE_RESULT) &&
            put_string(word))
            continue;
        if (word >> TOKEN_BITS)
            foldt_put_in(ring, record_token(TOKEN_HIGH_BITS, word >> TOKEN_BITS));
        foldt_put_in(ring, record_token(TOKEN_POINTER, word));
    }
}
