/* The slow paths of hooks-x86_64.S. */
#include "hooks.h"

#include "events.h"
#include "jumps.h"
#include "kept.h"
#include "stubs.h"
#include "thread.h"

/* What foldt_tail_call has above its slow path's return address. */
struct tail_frame {
    uintptr_t stub; /* the answer; zero to go on without one */
    uint64_t saved[4];
    uintptr_t return_address;
};

struct stub_data *foldt_join_chain(uintptr_t return_address, uintptr_t *stub)
{
    static struct area *warned[2]; /* the latest that has been told, for each reason */
    struct stub_data *data = foldt_stub_returned_to(return_address);
    *stub = data ? 0 : foldt_find_stub(return_address);
    data = *stub ? foldt_stub_data(*stub) : data;
    if (data)
        return data;
    enum stub_lack reason = foldt_why_no_stub(return_address);
    struct area *area = foldt_module.writer.area;
    if (warned[reason] != area)
        foldt_put(record_note(NOTE_NO_STUB, reason));
    warned[reason] = area;
    return NULL;
}

void foldt_plan_chain(struct stub_data *data, uint64_t plan, const uintptr_t *return_address)
{
    if (plan & PLAN_KEPT)
        foldt_keep_for_chain((uintptr_t)return_address);
    if (plan & ~(data->plan | PLAN_CALLER))
        data->plan |= plan & ~(uint64_t)PLAN_CALLER;
}

static void call_in_tail(struct registers *saved)
{
    struct tail_frame *frame = (struct tail_frame *)(saved + 1);
    uintptr_t site = saved->r11, sp = (uintptr_t)&frame->return_address - TAIL_OFFSET;
    struct ring *ring = foldt_monitored_ring();
    frame->stub = 0;
    struct stub_data *data = ring ? foldt_join_chain(frame->return_address, &frame->stub) : NULL;
    if (!data) {
        foldt_event_slowly(site, sp | RECORD_EXIT, NULL, 0);
        return;
    }
    uint32_t number = (uint32_t)(site + foldt_module.site_offset);
    uint64_t plan = foldt_plan_for(ring, record_event(RECORD_TAIL, number, sp), false);
    foldt_plan_chain(data, plan, &frame->return_address);
    foldt_put_planned(ring, record_event(RECORD_TAIL, NO_SITE, sp + TAIL_OFFSET), plan);
    /* The callee's hook would find only the stub. */
    if (plan & PLAN_CALLER) {
        foldt_put_in(ring, record_note(NOTE_CAPTURE, (uint32_t)sp | RECORD_SITE));
        foldt_put_in(ring, record_note(NOTE_CALLER, number - DETOUR_BYTES));
    }
}

void foldt_end_chain(const struct registers *saved, const struct stub_data *data)
{
    struct ring *ring = foldt_monitored_ring();
    if (!ring)
        return;
    uint64_t record = record_event(RECORD_EXIT, NO_SITE, (uintptr_t)&saved->site + TAIL_OFFSET);
    uint64_t plan = ring->value_records ? PLAN_NOTHING : data->plan;
    foldt_capture(ring, record, foldt_has_plans ? plan : PLAN_NOTHING, saved, 0);
    foldt_put_planned(ring, record, plan);
}

void foldt_hook_slowly(struct registers *saved)
{
    uintptr_t sp = (uintptr_t)&saved->site;
    switch (saved->kind) {
    case HOOK_TAIL_CALL:
        call_in_tail(saved);
        break;
    case HOOK_TAIL_RETURN:
        foldt_end_chain(saved, (struct stub_data *)saved->r11);
        break;
    case HOOK_NAKED_EXIT:
        foldt_event_slowly(saved->site, sp | RECORD_EXIT, NULL, 0);
        break;
    case HOOK_BLOCK:
        foldt_event_slowly(saved->site, WORD_BLOCK, NULL, 0);
        break;
    case HOOK_LANDED:
        foldt_note_landing(NOTE_LANDING, sp + sizeof saved->site);
        break;
    case HOOK_BOOST_JUMP:
        foldt_note_boost_jump(sp, saved->rdi);
        break;
    case HOOK_BOOST_MAKE:
        foldt_note_boost_fiber(saved->rdi, saved->rsi);
        break;
    default:
        foldt_event_slowly(saved->site, sp | saved->kind, saved, 0);
    }
}
