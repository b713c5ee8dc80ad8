/* Sends what a site's plan asks for: arguments, results and call sites. */
#pragma once

#include "reading.h"

#pragma GCC visibility push(hidden)

/* `module` is the address of the file that has the site. */
uint64_t foldt_ask_for_plan(_Atomic uint64_t *own, uint64_t record, bool ends_call,
                            struct ring *ring, uintptr_t module);

/* The record's plan, asked for once. If the event `ends_call`, its stamps precede the wait. */
static inline uint64_t foldt_plan_for(struct ring *ring, uint64_t record, bool ends_call)
{
    uintptr_t offset =
        (uint32_t)(record_site(record) - foldt_module.site_offset - foldt_module.address);
    if (!foldt_has_plans || ring->value_records || offset >= 2 * foldt_module.span)
        return PLAN_NOTHING;
    _Atomic uint64_t *own = &foldt_plans[(foldt_module.address + offset) / PLAN_SPACING];
    uint64_t plan = atomic_load_explicit(own, memory_order_relaxed);
    return plan & PLAN_NOTHING
               ? plan
               : foldt_ask_for_plan(own, record, ends_call, ring, foldt_module.address);
}

void foldt_send_capture(struct ring *ring, uint64_t record, uint64_t plan,
                        const struct registers *saved, uintptr_t caller);

/* Sends what the plan says, ahead of the record. */
static inline void foldt_capture(struct ring *ring, uint64_t record, uint64_t plan,
                                 const struct registers *saved, uintptr_t caller)
{
    plan &= record_kind(record) == RECORD_SITE ? UINT64_MAX : ~(uint64_t)PLAN_CALLER;
    if (plan & ~(PLAN_NOTHING | PLAN_SYNC | STAMP_PLANS))
        foldt_send_capture(ring, record, plan, saved, caller);
}

#pragma GCC visibility pop
