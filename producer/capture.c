/* Sends the arguments, results and call sites of the functions that a monitor watches.
 *
 * The first time a site fires, the consumer is asked for its plan: which registers and words of the
 * stack to send. It alone knows what they mean. */
#include "capture.h"

#include <ringbuf/sys.h>

#include "fetch.h"
#include "lists.h"
#include "module_map.h"
#include "stubs.h"

/* Asking for a plan costs about this many clock reads, and would show in the callers' times. So if
 * a plan can only ask for stamps, a site sends them without asking at first. */
#define EVENTS_BEFORE_ASKING UINT64_C(1000)

/* A signal handler's request would overwrite the list in the ring. */
static uint64_t ask(struct ring *ring, uint64_t record, uintptr_t module)
{
    uint64_t mask = signals_block(), plan = foldt_ask(REQUEST_PLAN, record);
    if (plan & PLAN_FETCH)
        plan = foldt_store_fetches(plan, ring->data.fetches, module);
    signals_restore(mask);
    return plan;
}

uint64_t foldt_ask_for_plan(_Atomic uint64_t *own, uint64_t record, bool ends_call,
                            struct ring *ring, uintptr_t module)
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
    if ((plan = ask(ring, record, module)))
        atomic_store_explicit(own, plan, memory_order_relaxed);
    return (ends_call ? plan & ~STAMP_PLANS : plan) | PLAN_NOTHING;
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

static void send_places(const struct hooked *call, uint64_t plan)
{
    for (uint64_t places = plan / PLAN_WORD(0) % (UINT64_C(1) << PLACES); places;
         places &= places - 1) {
        unsigned place = (unsigned)__builtin_ctzll(places);
        uint64_t word = foldt_word_at(call, place);
        foldt_put_in(call->ring, record_token(TOKEN_SLOT, place));
        bool is_string =
            plan & PLAN_STRING(place) && (place < PLACE_VECTORS || place >= PLACE_RESULT);
        if (!is_string || !foldt_send_text(call->ring, word, UINT64_MAX, true))
            foldt_send_word(call->ring, word);
    }
}

void foldt_send_capture(struct ring *ring, uint64_t record, uint64_t plan,
                        const struct registers *saved, uintptr_t caller)
{
    const struct hooked call = {ring, saved,
                                saved ? &saved->site + (plan & PLAN_NESTED ? 2 : 1) : NULL};
    foldt_put_in(ring, record_note(NOTE_CAPTURE, (uint32_t)record));
    if (plan & PLAN_CALLER)
        put_caller(ring, saved ? *call.stack : caller);
    if (!saved)
        return;
    send_places(&call, plan & PLAN_FETCH ? foldt_fetch_at_call(&call, plan) : plan);
    if (plan & PLAN_KEPT)
        foldt_fetch_at_exit(&call, record_site(record) == NO_SITE);
}
