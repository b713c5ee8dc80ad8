/* The slow paths of hooks-x86_64.S, and with them the stubs of tail calls: see <ringbuf/stubs.h>.
 */
#include "hooks.h"

#include "runtime.h"

/* The .reloc keeps them from a linker that collects unused sections. */
__asm__(STUBS_AS_TEXT("1024") ".text; .reloc ., R_X86_64_NONE, foldt_tail_call_stubs; nop");

extern const char stubs[] __asm__("__start_foldt_stubs") __attribute__((visibility("hidden")));
extern const char stubs_end[] __asm__("__stop_foldt_stubs") __attribute__((visibility("hidden")));

/* What foldt_tail_call has above its slow path's return address. */
struct tail_frame {
    uintptr_t stub; /* the answer; zero to go on without one */
    uint64_t saved[4];
    uintptr_t return_address;
};

static struct stub_data *data_of(uintptr_t stub)
{
    typedef __attribute__((aligned(1), may_alias)) int32_t loose_distance;
    return (struct stub_data *)(stub + 11 + (uintptr_t) * (const loose_distance *)(stub + 7));
}

/* A function that never returns may have anything for its return address. */
struct stub_data *foldt_stub_returned_to(uintptr_t address)
{
    uintptr_t stub = address - STUB_RESUMES_AT;
    bool is_code =
        stub - (uintptr_t)stubs < (size_t)(stubs_end - stubs) || foldt_site_anywhere(stub);
    /* notrack call *%r11; lea ..., %r11 */
    return stub % STUB_BYTES == 0 && is_code &&
                   *(const uint64_t *)stub << 8 == UINT64_C(0x1d8d4cd3ff413e00)
               ? data_of(stub)
               : NULL;
}

/* The processor's shadow stack would have a frame more than an unwinder counts. */
static bool has_shadow_stack(void)
{
    uint64_t pointer = 0;
    __asm__ volatile("rdsspq %0" : "+r"(pointer));
    return pointer;
}

/* Zero if none is free. */
static uintptr_t find_stub(uintptr_t return_address)
{
    uint64_t room = (size_t)(stubs_end - stubs) - STUB_BYTES * STUB_TRIES;
    uint32_t hash = (uint32_t)return_address * (uint32_t)STUB_HASH;
    uintptr_t stub = (uintptr_t)stubs + ((hash * room >> 32) & -(uint64_t)STUB_BYTES);
    for (int tries = 0; tries < STUB_TRIES; tries++, stub += STUB_BYTES) {
        struct stub_data *data = data_of(stub);
        uintptr_t found = 0;
        data->frame_bytes = foldt_stub_frame_bytes();
        if (atomic_compare_exchange_strong(&data->return_address, &found, return_address) ||
            found == return_address)
            return stub;
    }
    return 0;
}

static void call_in_tail(struct registers *saved)
{
    static bool has_told;
    struct tail_frame *frame = (struct tail_frame *)(saved + 1);
    uintptr_t site = saved->r11, sp = (uintptr_t)&frame->return_address - TAIL_OFFSET;
    struct ring *ring = foldt_monitored_ring();
    struct stub_data *data = ring ? foldt_stub_returned_to(frame->return_address) : NULL;
    frame->stub = ring && !data && !has_shadow_stack() ? find_stub(frame->return_address) : 0;
    data = frame->stub ? data_of(frame->stub) : data;
    if (!data) {
        if (ring && !__atomic_exchange_n(&has_told, true, __ATOMIC_RELAXED))
            foldt_put(record_note(NOTE_NO_STUB, 0));
        foldt_event_slowly(site, sp | RECORD_EXIT, NULL, 0);
        return;
    }
    uint32_t number = (uint32_t)(site + foldt_module.bias);
    uint64_t plan = foldt_plan_for(ring, record_event(RECORD_TAIL, number, sp), false);
    if (plan & ~(data->plan | PLAN_CALLER))
        data->plan |= plan & ~(uint64_t)PLAN_CALLER;
    foldt_put_planned(ring, record_event(RECORD_TAIL, NO_SITE, sp + TAIL_OFFSET), plan);
    /* The callee's hook would find only the stub. */
    if (plan & PLAN_CALLER) {
        foldt_put(record_note(NOTE_CAPTURE, (uint32_t)sp | RECORD_SITE));
        foldt_put(record_note(NOTE_CALLER, number - DETOUR_BYTES));
    }
}

static void return_from_tail(const struct registers *saved)
{
    struct ring *ring = foldt_monitored_ring();
    if (!ring)
        return;
    uint64_t record = record_event(RECORD_EXIT, NO_SITE, (uintptr_t)&saved->site + TAIL_OFFSET);
    uint64_t plan = ring->value_records ? PLAN_NOTHING : ((struct stub_data *)saved->r11)->plan;
    foldt_capture(record, foldt_has_plans ? plan : PLAN_NOTHING, saved, 0);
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
        return_from_tail(saved);
        break;
    case HOOK_NAKED_EXIT:
        foldt_event_slowly(saved->site, sp | RECORD_EXIT, NULL, 0);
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
