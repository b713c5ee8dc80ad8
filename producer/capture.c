/* Sends the arguments, results and call sites of the functions that a monitor watches.
 *
 * The first time a site fires, the consumer is asked for its plan: which registers and words of the
 * stack to send. It alone knows what they mean. */
#include <foldt/vocabulary.h>
#include <ringbuf/sys.h>
#include <sys/uio.h>

#include "runtime.h"

#define STRING_LIMIT 1024

_Atomic uint64_t *foldt_plans;
bool foldt_has_plans;
static _Atomic uint64_t *own_plans;

static size_t plan_bytes(void)
{
    return 2 * foldt_module.span / PLAN_SPACING * sizeof *own_plans + sizeof *own_plans;
}

/* The table outlives a session, as a hook may still be reading it. */
void foldt_capture_start(void)
{
    struct area *area = foldt_module.writer.area;
    foldt_has_plans =
        area->attributes & (FOLDT_WANT_ARGS | FOLDT_WANT_CALL_SITES | FOLDT_WANT_TIME) ||
        area->manner & MANNER_SYNCS;
    if (own_plans || !foldt_has_plans)
        return;
    own_plans = map_blank(plan_bytes());
    foldt_has_plans = own_plans;
    if (own_plans)
        foldt_plans = (_Atomic uint64_t *)((uintptr_t)own_plans -
                                           foldt_module.address / PLAN_SPACING * sizeof *own_plans);
    else
        atomic_store(&area->trouble, ENOMEM);
}

/* Other threads may still be running, so the table stays; but not its pages. */
void foldt_capture_stop(void)
{
    if (own_plans)
        SYS(madvise, own_plans, plan_bytes(), MADV_DONTNEED);
}

uint64_t foldt_plan_for(uint64_t record)
{
    uintptr_t offset = (uint32_t)(record_site(record) - foldt_module.bias - foldt_module.address);
    if (!foldt_has_plans || offset >= 2 * foldt_module.span)
        return PLAN_NOTHING;
    uint64_t plan = atomic_load_explicit(&own_plans[offset / PLAN_SPACING], memory_order_relaxed);
    if (!plan && (plan = foldt_ask(REQUEST_PLAN, record)))
        atomic_store_explicit(&own_plans[offset / PLAN_SPACING], plan, memory_order_relaxed);
    return plan | PLAN_NOTHING;
}

/* The kernel does the reading, since the pointer may lead anywhere. A longer text is cut short. */
static bool put_string(uintptr_t address)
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

static uint64_t word_at(const struct registers *saved, const uint64_t *stack, unsigned place)
{
    const uint64_t general[] = {saved->rdi, saved->rsi, saved->rdx,
                                saved->rcx, saved->r8,  saved->r9};
    if (place < PLACE_VECTORS)
        return general[place];
    return place < PLACE_RESULT    ? saved->vectors[place - PLACE_VECTORS]
           : place == PLACE_RESULT ? saved->rax
                                   : stack[place - PLACE_STACK];
}

void foldt_capture(struct ring *ring, uint64_t record, const struct registers *saved,
                   uintptr_t caller)
{
    uint64_t plan =
        ring->value_records ? PLAN_NOTHING : foldt_plan_for(record) & ~(PLAN_SYNC | PLAN_TIME);
    if (plan == PLAN_NOTHING)
        return;
    /* The function's return address, then its arguments. */
    const uint64_t *stack = saved ? &saved->site + (plan & PLAN_NESTED ? 2 : 1) : NULL;
    foldt_put(record_note(NOTE_CAPTURE, (uint32_t)record));
    if (plan & PLAN_CALLER)
        foldt_put(record_note(NOTE_CALLER, foldt_site_anywhere(saved ? *stack : caller)));
    for (unsigned place = 0; saved && place < PLACES; place++) {
        if (!(plan & PLAN_WORD(place)))
            continue;
        uint64_t word = word_at(saved, stack + 1, place);
        foldt_put(record_token(TOKEN_SLOT, place));
        if (!(plan & PLAN_STRING(place)) || !put_string(word))
            foldt_put_number(TOKEN_POINTER, word);
    }
}
