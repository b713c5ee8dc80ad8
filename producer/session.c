/* <ringbuf/mailbox.h> has the steps of attaching. This runs in hooks, so it calls no library. */
#include "session.h"

#include <foldt/probe.h>
#include <ringbuf/sys.h>

#include "discovery.h"
#include "lists.h"
#include "module_map.h"
#include "stubs.h"
#include "switches.h"

#define MFD_FLAGS 3 /* MFD_CLOEXEC | MFD_ALLOW_SEALING */

/* An inline entry adds its address to the site offset, and goes on if the sum is negative. */
#define ENABLED (UINT64_C(1) << 63)

#define NAP_NS 200000
#define LONGEST_WAIT_NS 1000000000

static uint64_t last_session;
static void *own_plans;

static void nap(void)
{
    SYS(nanosleep, &((struct timespec){0, NAP_NS}), NULL);
}

static void disable_quick_paths(void)
{
    atomic_store(&foldt_offsets.value, 0);
    atomic_store(&foldt_offsets.for_hooks, 0);
    atomic_store(&foldt_offsets.for_probes, 0);
    atomic_store(&foldt_offsets.for_planned_hooks, 0);
}

static void enable_quick_paths(void)
{
    const struct area *area = foldt_module.writer.area;
    uint64_t site_offset = foldt_module.site_offset;
    bool is_slow = area->mode & MODE_LOCKSTEP;
    foldt_offsets.lasting = (uint32_t)site_offset;
    atomic_store(&foldt_offsets.value, site_offset);
    atomic_store(foldt_has_plans ? &foldt_offsets.for_planned_hooks : &foldt_offsets.for_hooks,
                 is_slow ? 0 : site_offset | ENABLED);
    is_slow |=
        area->value_ports || area->attributes & STAMP_ATTRIBUTES || area->mode & MODE_SYNC_AT;
    atomic_store(&foldt_offsets.for_probes, is_slow ? 0 : site_offset);
}

static size_t plan_bytes(void)
{
    return (2 * foldt_module.span / PLAN_SPACING + 1) * sizeof *foldt_plans;
}

/* The table outlives a session, as a hook may still be reading it. */
static void start_plans(struct area *area)
{
    bool needs_asking =
        area->attributes & (FOLDT_WANT_ARGS | FOLDT_WANT_CALL_SITES) || area->mode & MODE_SYNC_AT;
    foldt_stamps_plan = !needs_asking && area->attributes & STAMP_ATTRIBUTES ? STAMP_PLANS : 0;
    foldt_has_plans = needs_asking || foldt_stamps_plan;
    if (own_plans || !foldt_has_plans)
        return;
    own_plans = map_blank(plan_bytes());
    foldt_has_plans = own_plans;
    if (own_plans)
        foldt_plans =
            (_Atomic uint64_t *)((uintptr_t)own_plans -
                                 foldt_module.address / PLAN_SPACING * sizeof *foldt_plans);
    else
        atomic_store(&area->error, ENOMEM);
}

void foldt_drop_plans(void)
{
    if (own_plans)
        SYS(madvise, own_plans, plan_bytes(), MADV_DONTNEED);
    foldt_drop_fetches();
}

/* Linkers put the stubs after the rest of the code. */
static void find_near_callers(uint32_t base)
{
#ifdef __x86_64__
    uintptr_t room = base < NEAR_CALLER_LIMIT ? NEAR_CALLER_LIMIT - base : 0;
    uintptr_t code = foldt_stubs.start - foldt_module.address;
    foldt_near_callers = (struct address_range){foldt_module.address, code < room ? code : room};
#endif
    (void)base;
}

void foldt_begin_session(uint32_t base)
{
    foldt_module.site_offset = (uint32_t)(base - foldt_module.address) | SITE_OFFSET_BIT;
    foldt_mailbox.area = (uintptr_t)foldt_module.writer.area;
    foldt_module_map_update();
    const struct late_patcher *patcher = foldt_late_patcher();
    if (patcher && patcher->module == &foldt_module)
        patcher->begin_session();
    struct area *area = foldt_module.writer.area;
    foldt_site_bias_ = (uint32_t)foldt_module.site_offset;
    foldt_listening_ = FOLDT_LISTENING_ | (area->value_ports & (FOLDT_MARKING_ - 1)) |
                       (area->attributes & FOLDT_WANT_CALL_SITES ? FOLDT_MARKING_ : 0);
    foldt_settings =
        (struct settings){area->clock, &area->ring_count, area->mode, area->attributes};
    find_near_callers(base);
    start_plans(area);
    enable_quick_paths();
}

/* Threads keep pointers to their rings, and may be using them. So the rings' addresses are never
 * given back, but become blank and private: a write there goes nowhere, and takes the slow path. */
static void retire(struct area *area, const struct geometry *geometry)
{
    if (area->magic != AREA_MAGIC)
        return;
    uint32_t rings = atomic_load(&area->ring_count);
    rings = rings < geometry->ring_limit ? rings + rings / 4 + 2 : rings;
    rings = rings < geometry->ring_limit ? rings : geometry->ring_limit;
    if (!foldt_claim_retirement(area)) {
        for (int tries = 0; tries < 1000 && *(volatile uint64_t *)&area->magic == AREA_MAGIC;
             tries++)
            nap();
        return;
    }
    /* A thread may be about to map rings that are not mapped yet. */
    uint32_t fit = rings_that_fit(geometry);
    area_grow(area, geometry, rings < fit ? rings : fit);
    size_t all = area_mapped_bytes(area, geometry), used = area_bytes(geometry, rings);
    used = used < all ? used : all;
    /* Under a tight limit on data, the old mapping has to stay. */
    struct rlimit limit = {0, 0};
    SYS(prlimit64, 0, RLIMIT_DATA, NULL, &limit);
    if (limit.rlim_cur / 16 < used)
        return;
    uintptr_t end = (uintptr_t)area + used, start = foldt_add_retired_range((uintptr_t)area, end);
    SYS(mmap, start, end - start, PROT_READ | PROT_WRITE,
        MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    SYS(madvise, start, end - start, MADV_DONTDUMP);
    if (all > used)
        SYS(munmap, end, all - used);
}

static void end_session(void)
{
    disable_quick_paths();
    struct writer *writer = &foldt_module.writer;
    struct area *area = __atomic_exchange_n(&writer->area, NULL, __ATOMIC_SEQ_CST);
    if (area)
        retire(area, &writer->geometry);
    foldt_mailbox.area = 0;
    foldt_drop_plans();
}

void foldt_go_dormant(void)
{
    end_session();
    atomic_store(&foldt_dormant, true);
    __atomic_store_n(&foldt_listening_, 0, __ATOMIC_RELAXED);
    foldt_switch_all(false);
}

static bool await_answer(uint64_t session)
{
    uint64_t start = monotonic_ns();
    for (uint64_t now = start; foldt_mailbox.answered != session; now = monotonic_ns()) {
        if (now > foldt_mailbox.deadline || now - start > LONGEST_WAIT_NS ||
            foldt_mailbox.session != session)
            return false;
        nap();
    }
    return true;
}

static bool offer_area(uint64_t session)
{
    struct geometry geometry = foldt_mailbox.invitation.geometry;
    if (monotonic_ns() > foldt_mailbox.deadline)
        return false;
    long fd = SYS(memfd_create, "foldt", MFD_FLAGS);
    struct area *area = fd < 0 ? NULL : area_reserve((int)fd, &geometry, foldt_next_area_address());
    struct offer *offer = &foldt_mailbox.offer;
    offer->area = (uintptr_t)area;
    offer->fd = area || fd < 0 ? (int32_t)fd : -ENOMEM;
    offer->pid = (int32_t)SYS(getpid);
    offer->ring_limit = geometry.ring_limit;
    offer->session = session;

    bool answered = area && await_answer(session);
    offer->session = area ? 0 : session;
    if (fd >= 0)
        SYS(close, fd);
    /* An answer that comes too late here may have reached another module in time. */
    if (area &&
        (answered ? foldt_mailbox.answer.area != (uintptr_t)area : !foldt_mailbox.answer.area))
        SYS(munmap, area, area_mapped_bytes(area, &geometry));
    return answered;
}

static bool accept_invitation(uint64_t session)
{
    if (foldt_mailbox.answered != session && !offer_area(session))
        return false;
    struct writer *writer = &foldt_module.writer;
    struct area *area = (struct area *)(uintptr_t)foldt_mailbox.answer.area;
    writer->geometry = foldt_mailbox.invitation.geometry;
    writer->geometry.ring_limit = foldt_mailbox.answer.ring_limit;
    writer->spins = foldt_mailbox.invitation.spins;
    if (area_expose(area, &writer->geometry, 0) != 0)
        return false;
    __atomic_store_n(&writer->area, area, __ATOMIC_SEQ_CST);
    if (!area_has_consumer(area))
        return false;
    foldt_serve_older_modules();
#ifndef FOR_PRELOAD /* whose patches were made with every thread stopped */
    foldt_serialize_code();
#endif
    foldt_begin_session(foldt_mailbox.invitation.base);
    return true;
}

static void follow_consumer(const struct area *failed)
{
    const struct area *area = foldt_module.writer.area;
    uint64_t session = foldt_mailbox.session;
    if (session != last_session) {
        end_session();
        last_session = session;
        if (!accept_invitation(session))
            foldt_go_dormant();
    } else if (!area || area == failed || !area_has_consumer(foldt_module.writer.area)) {
        foldt_go_dormant();
    } else if (!atomic_load(&foldt_offsets.value)) {
        /* The page has been wiped, so this is a child, whose one thread has its parent's ring. */
        foldt_ring = NULL;
        enable_quick_paths();
    }
}

bool foldt_update_session(const struct area *failed)
{
    stack_touch(1024);
    uint64_t mask = signals_block();
    while (atomic_exchange(&foldt_offsets.lock, 1))
        nap();
    if (!atomic_load(&foldt_dormant) || foldt_mailbox.session != last_session)
        follow_consumer(failed);
    /* Going dormant may have undone what the next consumer was doing to wake us. */
    while (foldt_mailbox.session != last_session) {
        foldt_switch_all(true);
        atomic_store(&foldt_dormant, false);
        follow_consumer(NULL);
    }
    atomic_store(&foldt_offsets.lock, 0);
    signals_restore(mask);
    return atomic_load(&foldt_offsets.value) != 0;
}
