/* Takes records from all the rings of an area in turn. */
#include "sources/rings.h"

#include <ringbuf/record.h>
#include <ringbuf/sys.h>
#include <string.h>

#define LARGE_RINGS 4
#define LARGE_CHUNKS 512
#define PROMPT_CHUNKS 32
#define SMALL_CHUNKS 16

/* Deliveries from one live thread in a round. */
#define VISITS (PROMPT_CHUNKS + 2)

static struct slot *slot_at(const struct rings *rings, unsigned index)
{
    return &g_array_index(rings->slots, struct slot, index);
}

static bool shortage(const struct rings *rings, int cause, foldt_error **error)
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

static int open_pool(struct rings *rings, uint32_t large_chunks, uint32_t small_chunks,
                     const struct ring_options *options)
{
    rings->pool.geometry = (struct geometry){LARGE_RINGS, large_chunks, small_chunks, THREAD_LIMIT};
    int cause = pool_open(&rings->pool, &options->pool);
    return cause ? cause : grow(rings);
}

/* Under a tight limit, large rings would use up what the program's later threads need. */
static bool memory_is_limited(void)
{
    struct rlimit file, space;
    getrlimit(RLIMIT_FSIZE, &file);
    getrlimit(RLIMIT_AS, &space);
    return MIN(file.rlim_cur, space.rlim_cur / 16) < 2 * LARGE_RINGS * ring_bytes(LARGE_CHUNKS);
}

bool rings_open(struct rings *rings, const struct ring_options *options, foldt_error **error)
{
    rings->slots = g_array_new(false, false, sizeof(struct slot));
    size_t chunks = options->bytes / CHUNK_BYTES;
    if (options->bytes && (options->bytes % CHUNK_BYTES || !chunks_valid(chunks)))
        return fail(error, "a ring's size must be a power of two from %zuK to %zuM",
                    RING_MIN_CHUNKS * CHUNK_BYTES >> 10, RING_MAX_CHUNKS * CHUNK_BYTES >> 20);
    uint32_t large = options->prompt || memory_is_limited() ? PROMPT_CHUNKS : LARGE_CHUNKS;
    int cause = chunks ? open_pool(rings, (uint32_t)chunks, (uint32_t)chunks, options)
                       : open_pool(rings, large, SMALL_CHUNKS, options);
    return !cause || shortage(rings, cause, error);
}

void rings_close(struct rings *rings)
{
    pool_close(&rings->pool);
    g_clear_pointer(&rings->slots, g_array_unref);
    g_clear_pointer(&rings->trouble, foldt_error_free);
}

static void damaged(struct rings *rings)
{
    fail(&rings->trouble, "the program has overwritten its ring; it may have a memory error");
}

static void hear_complaints(struct rings *rings)
{
    const struct area *area = rings->pool.area;
    uint32_t version = atomic_load(&area->refused_version), cause = atomic_load(&area->trouble);
    if (version && area->magic == AREA_MAGIC)
        fail(&rings->trouble, "the program was built by a newer foldt (layout %u, not %u); upgrade",
             version, AREA_VERSION);
    else if (cause == ENOMEM)
        fail(&rings->trouble, "the program has no address space left for shared memory; raise "
                              "ulimit -v or lower --ring-size");
    else if (cause || area->magic != AREA_MAGIC ||
             (atomic_load(&area->detached) && !rings->pool.detached))
        damaged(rings);
}

static bool any_thread_ended(const struct rings *rings)
{
    for (unsigned i = 0; i < rings->slots->len; i++) {
        if (slot_at(rings, i)->open && lifeline_cut(&slot_at(rings, i)->reader.ring->owner))
            return true;
    }
    return false;
}

/* A spare ring lets the next thread start without waiting. None is added while one is about to be
 * freed, so memory follows the live threads however slow the monitors are. */
static void provide_spare(struct rings *rings)
{
    bool wanted = atomic_load(&rings->pool.area->wanted);
    if ((!wanted && rings->slots->len == 1) || any_thread_ended(rings))
        return;
    int cause = grow(rings);
    if (cause && wanted)
        shortage(rings, cause, &rings->trouble);
    for (unsigned more = rings->slots->len / 8; !cause && more > 0; more--)
        cause = grow(rings);
}

void rings_start_round(struct rings *rings, enum peeking peeking)
{
    bool spare = false;
    rings->productive = false;
    for (unsigned i = 0; i < rings->slots->len; i++) {
        struct slot *slot = slot_at(rings, i);
        if (slot->open)
            continue;
        const struct ring *ring = slot->reader.ring;
        uint32_t state = atomic_load(&ring->state);
        spare |= state == RING_FREE;
        /* A thread that is writing there would wait for ever. */
        if (state > RING_OPEN ||
            (reader_ready(&slot->reader) && atomic_load(&ring->state) != RING_OPEN))
            damaged(rings);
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
        rings->productive = true;
        /* What led to a thread's start is folded before the thread's own events. */
        peeking = PEEK_ALL;
    }
    if (!spare)
        provide_spare(rings);
    else if (atomic_load(&rings->pool.area->wanted))
        pool_announce_vacancy(&rings->pool);
    hear_complaints(rings);
    rings->peeking = peeking;
    rings->position = rings->publishers = 0;
    rings->visits = 0;
}

static void load_module(struct rings *rings, struct reader *reader)
{
    g_autofree char *path = g_strndup(reader->ring->path, RING_PATH_BYTES);
    uint32_t base = sites_add_module(rings->sites, path, reader->ring->argument);
    if (!base)
        fail(&rings->trouble, "no room for %s: one run takes up to 2 GiB of instrumented files",
             path);
    reader_reply(reader, REQUEST_MODULE, base);
}

/* Returns whether the wait is over. */
static bool follow(struct rings *rings, struct slot *follower)
{
    struct slot *leader = NULL;
    uintptr_t address = (uintptr_t)rings->pool.area + follower->reader.ring->argument;
    for (unsigned i = 0; i < rings->slots->len && !leader; i++)
        leader = (uintptr_t)slot_at(rings, i)->reader.ring == address ? slot_at(rings, i) : NULL;
    if (!leader || leader == follower)
        return true;
    if (!follower->follows) {
        leader->is_awaited = atomic_load(&leader->reader.ring->state) == RING_OPEN;
        leader->awaited = atomic_load(&leader->reader.ring->published) + 1;
    }
    follower->follows = leader->is_awaited && (int32_t)(leader->reader.taken - leader->awaited) < 0;
    return !follower->follows;
}

static void serve(struct rings *rings, struct slot *slot, uint32_t request)
{
    struct reader *reader = &slot->reader;
    uint64_t argument = reader->ring->argument;
    rings->productive = true;
    if (request == REQUEST_MODULE)
        load_module(rings, reader);
    else if (request == REQUEST_PLAN)
        reader_reply(
            reader, request,
            sites_plan(rings->sites, record_site(argument), record_kind(argument) == RECORD_EXIT));
    else if (request != REQUEST_FOLLOW || follow(rings, slot))
        reader_reply(reader, request, 0);
}

static bool take_chunk(struct rings *rings, struct slot *slot, struct records *records)
{
    enum reading reading = reader_take(&slot->reader, records);
    if (reading == READ_DAMAGE)
        damaged(rings);
    if (reading != READ_RECORDS)
        return false;
    slot->busy = true;
    if (rings->visits == 1)
        rings->busiest_cpu = ++rings->publishers == 1 ? slot->reader.cpu - 1 : -1;
    return true;
}

/* Fills in the delivery, or returns false if the thread has nothing more for this round. */
static bool visit(struct rings *rings, struct slot *slot, struct delivery *delivery)
{
    struct reader *reader = &slot->reader;
    /* Read first: whatever the thread wrote before asking or ending is then found below. */
    uint32_t request = atomic_load(&reader->ring->request);
    struct lifeline *owner = &reader->ring->owner;
    bool ended =
        rings->deserted || ((owner->robust || rings->peeking != PEEK_NONE) && lifeline_cut(owner));

    if (request != REQUEST_NONE && request != REQUEST_DRAIN)
        serve(rings, slot, request);
    delivery->kind = DELIVERY_RECORDS;
    if (take_chunk(rings, slot, &delivery->records)) {
        /* A thread that has ended is read to its end, even in the last round. */
        rings->visits = ended ? 1 : rings->visits;
        return true;
    }
    bool settle = ended || request == REQUEST_DRAIN || slot->is_awaited;
    bool peek = rings->peeking == PEEK_ALL || (rings->peeking == PEEK_QUIET && !slot->busy);
    if (rings->peeking != PEEK_NONE)
        slot->busy = false;
    if ((settle || peek) &&
        reader_peek(reader, ended, rings->buffer, &delivery->records) == READ_RECORDS) {
        rings->visits = settle ? rings->visits : VISITS;
        slot->is_awaited = false;
        return true;
    }
    if (reader_ready(reader))
        return false;

    slot->is_awaited = false;
    if (ended) {
        slot->open = false;
        rings->open_count--;
        pool_recycle(&rings->pool, reader);
        delivery->kind = DELIVERY_THREAD_END;
        return true;
    }
    if (request == REQUEST_DRAIN)
        serve(rings, slot, request);
    return false;
}

bool rings_next(struct rings *rings, struct delivery *delivery)
{
    for (; rings->position < rings->slots->len; rings->position++) {
        struct slot *slot = slot_at(rings, rings->position);
        if (slot->open && !slot->fresh && rings->visits++ < VISITS &&
            visit(rings, slot, delivery)) {
            delivery->slot = rings->position;
            delivery->process = slot->process;
            delivery->thread_id = slot->thread_id;
            rings->productive = true;
            return true;
        }
        slot->fresh = false;
        rings->visits = 0;
    }
    return false;
}

bool rings_ready(const struct rings *rings)
{
    for (unsigned i = 0; i < rings->slots->len; i++) {
        const struct reader *reader = &slot_at(rings, i)->reader;
        if (reader_ready(reader) || atomic_load(&reader->ring->request) != REQUEST_NONE)
            return true;
    }
    return atomic_load(&rings->pool.area->wanted);
}
