/* What the macros of <foldt/probe.h> call. */
#include "probes.h"

#include <foldt/probe.h>
#include <ringbuf/sys.h>

#include "events.h"
#include "thread.h"
#include "tokens.h"

_Static_assert(FOLDT_STAGE_ == RING_STAGE && FOLDT_STAGE_BYTES_ == STAGE_BYTES,
               "the probes know the layout");

/* Not in the ring, which may be gone before the values end. */
static THREAD_LOCAL uint64_t mask_before_values;

/* The site may be another module's: C++ keeps one copy of an inline function's static data. */
static uint64_t probe_record(const struct foldt_site_facts_ *site, uintptr_t key)
{
    return record_event(RECORD_SITE, (uint32_t)(uintptr_t)site + *site->site_offset, key << 3);
}

void foldt_probe_(const struct foldt_site_facts_ *site, uintptr_t key)
{
    if (foldt_put_quickly(probe_record(site, key)))
        return;
    struct ring *ring = atomic_load(&foldt_module.started) ? foldt_monitored_ring() : NULL;
    if (ring)
        foldt_put_event(ring, probe_record(site, key),
                        site->port != FOLDT_CALL && site->port != FOLDT_REDO);
    else
        foldt_event_slowly((uintptr_t)site, key << 3 | RECORD_SITE, NULL, 0);
}

/* Whether values are computed depends on the monitors, and the trace must not. So the consumer
 * drops the events that computing them causes, and signals other than faults are blocked, so that
 * no handler's events are dropped too. */
uint32_t foldt_values_begin_(void)
{
    const uint64_t faults = 1 << (SIGSEGV - 1) | 1 << (SIGBUS - 1) | 1 << (SIGFPE - 1) |
                            1 << (SIGILL - 1) | 1 << (SIGTRAP - 1) | 1 << (SIGSYS - 1);
    struct ring *ring = foldt_monitored_ring();
    const struct area *area = foldt_area();
    uint32_t wanted_values = area ? area->attributes & ATTRIBUTES_WITH(has_ports, bit) : 0;
    if (!ring || !wanted_values || ring->value_records)
        return 0;
    uint64_t others = ~faults;
    SYS(rt_sigprocmask, SIG_BLOCK, &others, &mask_before_values, sizeof others);
    ring->value_records = 1;
    foldt_put(record_note(NOTE_VALUES, 0));
    return wanted_values;
}

void foldt_values_close(void)
{
    foldt_put(record_note(NOTE_VALUES_END, 0));
    if (foldt_ring)
        foldt_ring->value_records = 0;
}

void foldt_values_release(void)
{
    signals_restore(mask_before_values);
}

void foldt_values_end_(const struct foldt_site_facts_ *site, uintptr_t key)
{
    foldt_values_close();
    foldt_probe_(site, key);
    foldt_values_release();
}

void foldt_values_slot_(unsigned index)
{
    foldt_put(record_token(TOKEN_SLOT, index));
}

/* foldt_write_*() may be called by mistake outside a probe. */
static bool in_probe(void)
{
    const struct ring *ring = foldt_monitored_ring();
    return ring && ring->value_records;
}

static bool put(enum token token)
{
    return in_probe() && foldt_put_token(token, 0);
}

static bool put_number(enum token token, uint64_t bits)
{
    return in_probe() && foldt_put_number(token, bits);
}

static bool put_text(enum token token, const char *text)
{
    return text ? in_probe() && foldt_put_text(token, text) : foldt_write_pointer(NULL);
}

bool foldt_write_int(int64_t number)
{
    return number < 0 ? put_number(TOKEN_NEGATIVE, ~(uint64_t)number)
                      : put_number(TOKEN_NATURAL, (uint64_t)number);
}

bool foldt_write_uint(uint64_t number)
{
    return put_number(TOKEN_NATURAL, number);
}

bool foldt_write_real_bits_(uint64_t bits)
{
    return put_number(TOKEN_REAL, bits);
}

bool foldt_write_bool(bool truth)
{
    return foldt_write_atom(truth ? "true" : "false");
}

bool foldt_write_pointer(const volatile void *address)
{
    return put_number(TOKEN_POINTER, (uintptr_t)address);
}

bool foldt_write_string(const char *text)
{
    return put_text(TOKEN_STRING, text);
}

bool foldt_write_atom(const char *name)
{
    return put_text(TOKEN_ATOM, name);
}

bool foldt_write_unbound(void)
{
    return put(TOKEN_UNBOUND);
}

bool foldt_write_compound(const char *functor)
{
    return put_text(TOKEN_COMPOUND, functor ? functor : "");
}

bool foldt_write_list(void)
{
    return put(TOKEN_LIST);
}

bool foldt_write_end(void)
{
    return put(TOKEN_END);
}
