/* The slow paths of patched-x86_64.S.
 *
 * A patched function is called by a stub, which records a plain exit. If the function makes a tail
 * call, the callee finds the stub as its return address, records that tail call, and gives the stub
 * a plan. A stub with a plan ends a chain: see <ringbuf/stubs.h>.
 *
 * A built callee records no tail call. So if the process has built modules, each patched function
 * records one in advance. */
#include "patched.h"

#include "discovery.h"
#include "events.h"
#include "hooks.h"
#include "patcher.h"
#include "stubs.h"

_Static_assert(PATCHED_CALLS_ONLY == MODE_CALLS_ONLY, "the hook knows it");

static uintptr_t *return_address_of(const struct registers *saved)
{
    return (uintptr_t *)(saved + 1);
}

static uint64_t plan_of(struct ring *ring, uintptr_t body, unsigned kind)
{
    if (!foldt_has_plans || ring->value_records)
        return PLAN_NOTHING;
    const struct patch_head *head = (const struct patch_head *)body - 1;
    _Atomic uint64_t *plans = (_Atomic uint64_t *)(body + (uintptr_t)head->to_plans);
    return foldt_ask_for_plan(&plans[kind == RECORD_TAIL], record_event(kind, head->site, 0), false,
                              ring, body + (uintptr_t)head->to_module);
}

static void put_tail_call(struct ring *ring, const struct registers *saved)
{
    foldt_put_in(ring, record_event(RECORD_TAIL, NO_SITE, (uintptr_t)return_address_of(saved)));
}

/* A thread may have entered a trampoline under an earlier consumer, whose sites meant others. */
static bool is_outdated(uintptr_t body)
{
    for (uint32_t i = 0; i < foldt_registry.head.area_count; i++) {
        if (body - foldt_registry.areas[i].start < foldt_registry.areas[i].code_bytes)
            return !foldt_registry.areas[i].is_in_use;
    }
    return false;
}

void foldt_enter_patched(struct registers *saved)
{
    saved->kind = 0;
    struct ring *earlier = foldt_ring, *ring = foldt_monitored_ring();
    if (!ring || (ring != earlier && is_outdated(saved->site)))
        return;
    uintptr_t *return_address = return_address_of(saved), sp = (uintptr_t)&saved->site;
    uint32_t site = ((const struct patch_head *)saved->site - 1)->site;
    uint64_t record = record_event(RECORD_SITE, site, sp);
    /* Any wait for the exit's plan comes before the call's time is read. */
    uint64_t exit_plan = plan_of(ring, saved->site, RECORD_TAIL);
    uint64_t plan = plan_of(ring, saved->site, RECORD_SITE);
    bool has_exit = !(foldt_settings.mode & MODE_CALLS_ONLY);
    struct stub_data *data = has_exit ? foldt_join_chain(*return_address, &saved->kind) : NULL;
    bool is_chained = data && !saved->kind;
    if (is_chained)
        put_tail_call(ring, saved);
    foldt_capture(ring, record, plan, saved, 0);
    foldt_put_planned(ring, record, plan);
    if (has_exit && !data)
        foldt_put_planned(ring, record_event(RECORD_EXIT, site, sp), exit_plan);
    if (data && (is_chained || foldt_has_built_modules || exit_plan != PLAN_NOTHING))
        foldt_plan_chain(data, exit_plan, return_address);
    if (data && foldt_has_built_modules)
        put_tail_call(ring, saved);
}

void foldt_leave_patched(const struct registers *saved)
{
    struct ring *ring = foldt_monitored_ring();
    if (!ring)
        return;
    put_tail_call(ring, saved);
    foldt_end_chain(saved, foldt_stub_data(foldt_find_stub(*return_address_of(saved))));
}

void foldt_leave_early(struct registers *saved)
{
    uintptr_t *return_address = return_address_of(saved);
    const struct stub_data *data = foldt_stub_returned_to(*return_address);
    struct ring *ring = data ? foldt_monitored_ring() : NULL;
    if (ring) {
        put_tail_call(ring, saved);
        foldt_put_planned(ring, record_event(RECORD_EXIT, NO_SITE, (uintptr_t)return_address),
                          data->plan);
    }
    if (data)
        *return_address = data->return_address;
}

static void stub_open_call(struct ring *ring, struct open_call call)
{
    uintptr_t *return_address = (uintptr_t *)call.return_address, stub = 0;
    uint64_t exit_plan = plan_of(ring, call.body, RECORD_TAIL);
    struct stub_data *data = foldt_join_chain(*return_address, &stub);
    if (data && (foldt_has_built_modules || exit_plan != PLAN_NOTHING))
        foldt_plan_chain(data, exit_plan, return_address);
    if (stub)
        *return_address = stub + STUB_RESUMES_AT;
}

/* Asking for a plan overwrites the ring's copy of the calls. */
void foldt_stub_open_calls(void)
{
    struct ring *ring = foldt_monitored_ring();
    volatile struct open_call calls[OPEN_CALLS];
    for (uint64_t done = 0, count; ring && (count = foldt_ask(REQUEST_OPEN_CALLS, done));
         done += count) {
        for (size_t i = 0; i < count; i++)
            calls[i] = ring->data.open_calls[i];
        for (size_t i = 0; i < count; i++)
            stub_open_call(ring, calls[i]);
    }
}
