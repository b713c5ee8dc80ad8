/* The rings of an area. */
#include "live/rings.h"

#include <ringbuf/record.h>
#include <ringbuf/sys.h>

#include "live/clock.h"
#include "sites/loading.h"
#include "sites/patching.h"
#include "sites/selection.h"

#define LARGE_RINGS 4
#define LARGE_CHUNKS 512
#define ATTACHED_RINGS 2
#define ATTACHED_CHUNKS 128
#define HALTING_CHUNKS 32
#define SMALL_CHUNKS 16

static bool fail_shortage(const struct rings *rings, int cause, foldt_error **error)
{
    if (cause == EUSERS)
        return fail(error, "the program has more than %u live threads, which is %s",
                    rings->pool.geometry.ring_limit,
                    rings->pool.geometry.ring_limit == THREAD_LIMIT
                        ? "foldt's limit"
                        : "all that fit in shared memory; raise ulimit -v or lower --ring-size");
    return fail(error, "not enough shared memory for %u ring%s: %s; lower --ring-size%s",
                rings->slots->len + 1, rings->slots->len ? "s" : "", g_strerror(cause),
                cause == EFBIG ? " or raise ulimit -f" : "");
}

static int grow(struct rings *rings)
{
    struct slot slot = {0};
    int cause = pool_grow(&rings->pool, &slot.reader);
    if (!cause)
        g_array_append_val(rings->slots, slot);
    return cause;
}

/* Under a tight limit, large rings would use up what the program's later threads need. */
static bool memory_is_limited(void)
{
    struct rlimit file, space;
    getrlimit(RLIMIT_FSIZE, &file);
    getrlimit(RLIMIT_AS, &space);
    return MIN(file.rlim_cur, space.rlim_cur / 16) < 2 * LARGE_RINGS * ring_bytes(LARGE_CHUNKS);
}

static void slot_clear(void *slot)
{
    g_clear_pointer(&((struct slot *)slot)->queued, g_array_unref);
    g_clear_pointer(&((struct slot *)slot)->open_calls, g_array_unref);
}

bool rings_plan(struct rings *rings, const struct ring_options *options, foldt_error **error)
{
    rings->slots = g_array_new(false, false, sizeof(struct slot));
    g_array_set_clear_func(rings->slots, slot_clear);
    rings->options = options->pool;
    EACH_WANTED_VALUE (value, &rings->sites->wanted)
        rings->sites->named_ports |= value->if_parameter ? 0 : value->ports;
    rings->options.mode |= options->is_attached ? MODE_ATTACHED : 0;
    rings->options.mode |= sites_select(rings->sites) ? MODE_SELECT_SITES : 0;
    rings->options.mode |= rings->sites->skips_blocks ? MODE_NO_BLOCKS : 0;
    rings->options.mode |= rings->sites->blocks_only ? MODE_BLOCKS_ONLY : 0;
    rings->options.mode |= rings->sites->calls_only ? MODE_CALLS_ONLY : 0;
    rings->options.mode |=
        rings->sites->patching && rings->sites->patching->has_libraries ? MODE_PATCH_LIBRARIES : 0;
    rings->sites->has_gaps = rings->options.mode & (MODE_DROP | MODE_ATTACHED);
    rings->pool.frees_rings = options->is_attached;
    rings->is_ordered = options->pool.attributes & FOLDT_WANT_TIME;
    if (rings->is_ordered && !rings->options.clock.origin)
        rings->options.clock = clock_choose();
    size_t chunks = options->bytes / CHUNK_BYTES;
    if (options->bytes && (options->bytes % CHUNK_BYTES || !chunks_valid(chunks)))
        return fail(error, "a ring's size must be a power of two from %zuK to %zuM",
                    RING_MIN_CHUNKS * CHUNK_BYTES >> 10, RING_MAX_CHUNKS * CHUNK_BYTES >> 20);
    uint32_t large = options->may_halt || memory_is_limited() ? HALTING_CHUNKS
                     : options->is_attached                   ? ATTACHED_CHUNKS
                                                              : LARGE_CHUNKS;
    rings->pool.geometry = (struct geometry){
        options->is_attached ? ATTACHED_RINGS : LARGE_RINGS, chunks ? (uint32_t)chunks : large,
        chunks ? (uint32_t)chunks : SMALL_CHUNKS, THREAD_LIMIT};
    return true;
}

bool rings_open(struct rings *rings, int fd, foldt_error **error)
{
    int cause = pool_open(&rings->pool, fd, &rings->options);
    if (!cause)
        rings_review_sites(rings);
    cause = cause ? cause : grow(rings);
    if (!cause && rings->options.attributes & FOLDT_WANT_SAMPLES)
        rings->sampler = sampler_start(&rings->pool);
    return !cause || fail_shortage(rings, cause, error);
}

void rings_close(struct rings *rings)
{
    g_clear_pointer(&rings->sampler, sampler_stop);
    pool_close(&rings->pool);
    g_clear_pointer(&rings->slots, g_array_unref);
    g_clear_pointer(&rings->error, foldt_error_free);
}

void rings_renew(struct rings *rings, struct ring_options options)
{
    rings->earlier_stalls.count = rings->stalls.count;
    rings->earlier_stalls.nanoseconds = rings->stalls.nanoseconds;
    options.is_attached = true;
    options.pool.clock = rings->options.clock;
    rings_close(rings);
    rings->pool.detached = rings->found_work = false;
    rings_plan(rings, &options, &rings->error);
}

static void report_damage(struct rings *rings)
{
    fail(&rings->error, "the program has overwritten its ring; it may have a memory error");
}

static void check_for_errors(struct rings *rings)
{
    const struct area *area = rings->pool.area;
    uint32_t version = atomic_load(&area->refused_version), cause = atomic_load(&area->error);
    if (version && area->magic == AREA_MAGIC)
        fail(&rings->error, "the program was built by a newer foldt (layout %u, not %u); upgrade",
             version, AREA_VERSION);
    else if (cause == ENOMEM)
        fail(&rings->error, "the program has no address space left for shared memory; raise "
                            "ulimit -v or lower --ring-size");
    else if (cause || area->magic != AREA_MAGIC ||
             (atomic_load(&area->detached) && !rings->pool.detached) ||
             (atomic_load(&area->gave_up) && !rings->options.stall_limit))
        report_damage(rings);
    else if (atomic_load(&area->gave_up))
        fail(&rings->error,
             "the monitors have held the program up for %u ms, and so it has gone on "
             "without them; raise --stall-limit, or use --on-full=drop",
             rings->options.stall_limit);
    if (atomic_load(&area->refusal) && !rings->error)
        rings_note_refusal(rings, (int)atomic_load(&area->refusal));
    rings->stalls.count = rings->earlier_stalls.count + atomic_load(&area->stalls);
    rings->stalls.nanoseconds = rings->earlier_stalls.nanoseconds + atomic_load(&area->stalled_ns);
}

static bool any_thread_ended(const struct rings *rings)
{
    for (unsigned i = 0; i < rings->slots->len; i++) {
        if (slot_at(rings, i)->open && liveness_has_ended(&slot_at(rings, i)->reader.ring->owner))
            return true;
    }
    return false;
}

/* A spare ring lets the next thread start without waiting. None is added while one is about to be
 * freed, so memory follows the live threads however slow the monitors are. */
static void provide_spare(struct rings *rings)
{
    bool wanted = atomic_load(&rings->pool.area->ring_is_awaited);
    if ((!wanted && rings->slots->len == 1) || any_thread_ended(rings))
        return;
    /* A program that is going dormant gives up the addresses beyond the rings that it has seen. */
    if (!area_has_consumer(rings->pool.area))
        return;
    int cause = grow(rings);
    if (cause && wanted)
        fail_shortage(rings, cause, &rings->error);
    for (unsigned more = rings->slots->len / 8; !cause && more > 0; more--)
        cause = grow(rings);
}

bool rings_update(struct rings *rings)
{
    bool spare = false, is_any_new = false;
    for (unsigned i = 0; i < rings->slots->len; i++) {
        struct slot *slot = slot_at(rings, i);
        if (slot->open)
            continue;
        const struct ring *ring = slot->reader.ring;
        uint32_t state = atomic_load(&ring->state);
        spare |= state == RING_FREE;
        /* A thread that writes to such a ring would wait for ever. */
        if (state > RING_OPEN ||
            (reader_ready(&slot->reader) && atomic_load(&ring->state) != RING_OPEN))
            report_damage(rings);
        if (state != RING_OPEN)
            continue;
        *slot = (struct slot){slot->reader,
                              .open = true,
                              .fresh = true,
                              .process = ring->owner.pid,
                              .thread_id = ring->owner.tid,
                              .is_awaited = slot->is_awaited,
                              .awaited = slot->awaited};
        rings->open_count++;
        is_any_new = true;
    }
    if (!spare)
        provide_spare(rings);
    else if (atomic_load(&rings->pool.area->ring_is_awaited))
        pool_announce_vacancy(&rings->pool);
    check_for_errors(rings);
    return is_any_new;
}

static bool take_chunk(struct rings *rings, struct slot *slot, struct records *records)
{
    enum reading reading = reader_take(&slot->reader, records);
    if (reading == READ_DAMAGE)
        report_damage(rings);
    if (reading != READ_RECORDS)
        return false;
    slot->busy = true;
    if (slot->published_in != rings->round)
        rings->busiest_cpu = ++rings->publishers == 1 ? slot->reader.cpu - 1 : -1;
    slot->published_in = rings->round;
    return true;
}

bool rings_read(struct rings *rings, struct slot *slot, bool ended, bool peek,
                struct records *records)
{
    struct reader *reader = &slot->reader;
    unsigned queued = slot->queued ? slot->queued->len : 0;
    *records = (struct records){0};
    if (reader->drops)
        slot_bridge_gap(slot, ended);
    if (slot->queued && slot->queued->len != queued)
        return true;
    bool found = take_chunk(rings, slot, records) ||
                 (peek && reader_peek(reader, ended, rings->buffer, records) == READ_RECORDS);
    g_autoptr(GArray) with_notes =
        rings->sampler && (found || peek)
            ? sampler_insert_notes(rings->sampler, (unsigned)(slot - slot_at(rings, 0)), *records,
                                   reader->taken * CHUNK_RECORDS + reader->peeked)
            : NULL;
    if (with_notes) {
        slot_enqueue(slot, (struct records){(const uint64_t *)with_notes->data, with_notes->len});
        *records = (struct records){0};
    }
    return found || with_notes;
}

void rings_review_sites(struct rings *rings)
{
    if (rings->pool.area && rings->sites->named_ports) {
        rings->pool.area->attributes = rings->options.attributes | FOLDT_WANT_ARGS;
        rings->pool.area->value_ports = rings->options.value_ports | rings->sites->named_ports;
    }
    bool has_strays = rings->has_told_of_refusal && sites_select(rings->sites);
    if (rings->pool.area && rings->pool.drops &&
        (has_strays || !sites_are_only_functions(rings->sites)))
        atomic_store(&rings->pool.area->needs_decoder, true);
}

void rings_note_refusal(struct rings *rings, int cause)
{
    if (rings->has_told_of_refusal)
        return;
    rings->has_told_of_refusal = true;
    notice("the program may not switch its sites off (%s), so all of them call their hooks, which "
           "is slower",
           cause == ECANCELED ? "FOLDT_PATCH=0" : g_strerror(cause));
    rings_review_sites(rings);
}

uint32_t rings_add_module(struct rings *rings, struct view *view, const char *path, int fd,
                          uint64_t span)
{
    fd = fd >= 0 ? fd : -errno;
    uint32_t base = sites_add_module(rings->sites, view, path, fd, span, &rings->error);
    if (fd >= 0)
        close(fd);
    return base;
}

bool slot_lacks_stack(const struct rings *rings, const struct slot *slot)
{
    return atomic_load(&slot->reader.ring->request) == REQUEST_STACK &&
           !area_has_consumer(rings->pool.area);
}

bool rings_ready(const struct rings *rings)
{
    for (unsigned i = 0; i < rings->slots->len; i++) {
        const struct reader *reader = &slot_at(rings, i)->reader;
        if (reader_ready(reader) || atomic_load(&reader->ring->request) != REQUEST_NONE)
            return true;
    }
    return atomic_load(&rings->pool.area->ring_is_awaited);
}
