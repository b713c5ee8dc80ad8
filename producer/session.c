/* Keeps the module in step with whoever listens: wakes it for a consumer, and makes it dormant
 * after one. <ringbuf/door.h> has the steps of attaching. It runs in hooks, and so calls no
 * library. */
#include "session.h"

#include <foldt/probe.h>
#include <foldt/vocabulary.h>
#include <ringbuf/sys.h>

#include "atlas.h"
#include "peers.h"
#include "switches.h"

#define MFD_FLAGS 3 /* MFD_CLOEXEC | MFD_ALLOW_SEALING */

#define NAP_NS 200000
#define LONGEST_WAIT_NS 1000000000

static uint64_t last_session;
static void *own_plans;

static void nap(void)
{
    SYS(nanosleep, &((struct timespec){0, NAP_NS}), NULL);
}

static void close_paths(void)
{
    atomic_store(&foldt_bias.value, 0);
    atomic_store(&foldt_bias.for_hooks, 0);
    atomic_store(&foldt_bias.for_probes, 0);
    atomic_store(&foldt_bias.for_planned_hooks, 0);
}

static void open_paths(void)
{
    const struct area *area = foldt_module.writer.area;
    uint64_t bias = foldt_module.bias;
    bool is_slow = area->manner & MANNER_LOCKSTEP;
    foldt_bias.lasting = (uint32_t)bias;
    atomic_store(&foldt_bias.value, bias);
    atomic_store(foldt_has_plans ? &foldt_bias.for_planned_hooks : &foldt_bias.for_hooks,
                 is_slow ? 0 : bias);
    is_slow |=
        area->value_ports || area->attributes & STAMP_ATTRIBUTES || area->manner & MANNER_SYNCS;
    atomic_store(&foldt_bias.for_probes, is_slow ? 0 : bias);
}

static size_t plan_bytes(void)
{
    return (2 * foldt_module.span / PLAN_SPACING + 1) * sizeof *foldt_plans;
}

/* The table outlives a session, as a hook may still be reading it. */
static void start_plans(struct area *area)
{
    bool needs_asking =
        area->attributes & (FOLDT_WANT_ARGS | FOLDT_WANT_CALL_SITES) || area->manner & MANNER_SYNCS;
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
        atomic_store(&area->trouble, ENOMEM);
}

void foldt_drop_plans(void)
{
    if (own_plans)
        SYS(madvise, own_plans, plan_bytes(), MADV_DONTNEED);
}

void foldt_begin_session(uint32_t base)
{
    foldt_module.bias = (uint32_t)(base - foldt_module.address) | DOOR_BIAS_BIT;
    foldt_door.area = (uintptr_t)foldt_module.writer.area;
    foldt_atlas_update();
    struct area *area = foldt_module.writer.area;
    foldt_site_bias_ = (uint32_t)foldt_module.bias;
    foldt_listening_ = FOLDT_LISTENING_ | (area->value_ports & (FOLDT_MARKING_ - 1)) |
                       (area->attributes & FOLDT_WANT_CALL_SITES ? FOLDT_MARKING_ : 0);
    start_plans(area);
    open_paths();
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
    if (!foldt_atlas_claim(area)) {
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
    uintptr_t end = (uintptr_t)area + used, start = foldt_atlas_bury((uintptr_t)area, end);
    SYS(mmap, start, end - start, PROT_READ | PROT_WRITE,
        MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    SYS(madvise, start, end - start, MADV_DONTDUMP);
    if (all > used)
        SYS(munmap, end, all - used);
}

static void end_session(void)
{
    close_paths();
    struct writer *writer = &foldt_module.writer;
    struct area *area = __atomic_exchange_n(&writer->area, NULL, __ATOMIC_SEQ_CST);
    if (area)
        retire(area, &writer->geometry);
    foldt_door.area = 0;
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
    for (uint64_t now = start; foldt_door.answered != session; now = monotonic_ns()) {
        if (now > foldt_door.deadline || now - start > LONGEST_WAIT_NS ||
            foldt_door.session != session)
            return false;
        nap();
    }
    return true;
}

static bool offer_area(uint64_t session)
{
    struct geometry geometry = foldt_door.invitation.geometry;
    if (monotonic_ns() > foldt_door.deadline)
        return false;
    long fd = SYS(memfd_create, "foldt", MFD_FLAGS);
    struct area *area = fd < 0 ? NULL : area_reserve((int)fd, &geometry, foldt_atlas_vacancy());
    struct offer *offer = &foldt_door.offer;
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
    if (area && (answered ? foldt_door.answer.area != (uintptr_t)area : !foldt_door.answer.area))
        SYS(munmap, area, area_mapped_bytes(area, &geometry));
    return answered;
}

static bool answer_door(uint64_t session)
{
    if (foldt_door.answered != session && !offer_area(session))
        return false;
    struct writer *writer = &foldt_module.writer;
    struct area *area = (struct area *)(uintptr_t)foldt_door.answer.area;
    writer->geometry = foldt_door.invitation.geometry;
    writer->geometry.ring_limit = foldt_door.answer.ring_limit;
    writer->spins = foldt_door.invitation.spins;
    if (area_expose(area, &writer->geometry, 0) != 0)
        return false;
    __atomic_store_n(&writer->area, area, __ATOMIC_SEQ_CST);
    if (!area_heard(area))
        return false;
    foldt_serve_older_modules();
    foldt_serialize_code();
    foldt_begin_session(foldt_door.invitation.base);
    return true;
}

static void reconsider(const struct area *failed)
{
    const struct area *area = foldt_module.writer.area;
    uint64_t session = foldt_door.session;
    if (session != last_session) {
        end_session();
        last_session = session;
        if (!answer_door(session))
            foldt_go_dormant();
    } else if (!area || area == failed || !area_heard(foldt_module.writer.area)) {
        foldt_go_dormant();
    } else if (!atomic_load(&foldt_bias.value)) {
        /* The page has been wiped, so this is a child, whose one thread has its parent's ring. */
        foldt_ring = NULL;
        open_paths();
    }
}

bool foldt_settle(const struct area *failed)
{
    stack_touch(1024);
    uint64_t mask = signals_block();
    while (atomic_exchange(&foldt_bias.lock, 1))
        nap();
    if (!atomic_load(&foldt_dormant) || foldt_door.session != last_session)
        reconsider(failed);
    /* Going dormant may have undone what the next consumer was doing to wake us. */
    while (foldt_door.session != last_session) {
        foldt_switch_all(true);
        atomic_store(&foldt_dormant, false);
        reconsider(NULL);
    }
    atomic_store(&foldt_bias.lock, 0);
    signals_restore(mask);
    return atomic_load(&foldt_bias.value) != 0;
}
