/* Counts calls and exits by stack. */
#include "decode/tally.h"

#include <sys/mman.h>

/* A sparse table makes collisions, and the branches that they mispredict, rare. */
#define SLOT_BITS 17
#define SLOTS (1 << SLOT_BITS)
#define STACK_COUNT_LIMIT (SLOTS / 4)
#define HEIGHT_LIMIT 1024
#define HUGE_PAGE ((size_t)2 << 20)

/* With too few events per stack, counting does not pay, and pauses. */
#define MIN_EVENTS_PER_STACK 16
#define PAUSE_EVENTS (1 << 23)

/* The key is a call's record, with the offset of the caller's slot for its stack pointer. */
struct slot {
    uint64_t key;
    uint32_t calls, exits;
};

#define KEY_MASK (~(uint64_t)UINT32_MAX | RECORD_KIND_MASK)
#define ROOT (SLOTS * sizeof(struct slot))

/* A frame, as far as counting needs it. */
struct level {
    uint64_t exit_word;
    uint64_t call; /* zero if the thread has the frame already */
    uint64_t offset;
};

/* Blocks are counted by site alone. A counter is zero until its block has come. Then it has these
 * bits, and goes up in steps of BLOCK_STEP. */
enum { BLOCK_HAS_BRANCH = 1, BLOCK_IS_KNOWN = 2, BLOCK_STEP = 4 };

struct stack_tally {
    void *mapping;
    char *slots;
    uint32_t *places; /* for each slot, its index in `stacks` */
    struct tallied *stacks;
    foldt_frame root;
    uint32_t *offsets;
    size_t count;
    uint64_t events, resumes_at, frames_made;
    bool takes_blocks;
    uint32_t *blocks; /* indexed like the table of sites */
    size_t block_slots, block_count;
    GArray *counted_blocks;
    struct level levels[HEIGHT_LIMIT + CHUNK_RECORDS + 1];
};

struct stack_tally *tally_new(uint64_t events_to_start)
{
    struct stack_tally *tally = g_new0(struct stack_tally, 1);
    tally->root = (foldt_frame){.proc = foldt_root(), .caller = &tally->root};
    tally->resumes_at = events_to_start;
    tally->counted_blocks = g_array_new(false, false, sizeof(struct tallied_block));
    return tally;
}

static bool allocate(struct stack_tally *tally)
{
    _Static_assert(ROOT == HUGE_PAGE, "the slots take one entry of the TLB");
    void *mapping =
        mmap(NULL, 2 * HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapping == MAP_FAILED)
        return false;
    tally->mapping = mapping;
    tally->slots = (char *)mapping + -(uintptr_t)mapping % HUGE_PAGE;
    madvise(tally->slots, HUGE_PAGE, MADV_HUGEPAGE);
    tally->places = g_new(uint32_t, SLOTS);
    tally->offsets = g_new(uint32_t, STACK_COUNT_LIMIT);
    tally->stacks = g_new(struct tallied, STACK_COUNT_LIMIT);
    return true;
}

void tally_free(struct stack_tally *tally)
{
    if (tally->mapping)
        munmap(tally->mapping, 2 * HUGE_PAGE);
    if (tally->blocks)
        munmap(tally->blocks, tally->block_slots * sizeof *tally->blocks);
    g_array_unref(tally->counted_blocks);
    g_free(tally->places);
    g_free(tally->offsets);
    g_free(tally->stacks);
    g_free(tally);
}

static inline struct slot *slot_at(char *slots, uint64_t offset)
{
    return (struct slot *)(slots + offset);
}

static inline uint64_t first_offset(uint64_t key)
{
    return (key * UINT64_C(0x9e3779b97f4a7c15) >> (64 - SLOT_BITS)) * sizeof(struct slot);
}

static const foldt_frame *frame_at(const struct stack_tally *tally, uint64_t offset)
{
    return offset == ROOT ? &tally->root
                          : &tally->stacks[tally->places[offset / sizeof(struct slot)]].frame;
}

/* The offset of the key's slot, which is added if it is new; ROOT unless it is an ordinary call. */
__attribute__((noinline)) static uint64_t find(struct stack_tally *tally, const struct sites *sites,
                                               uint64_t key)
{
    uint64_t offset = first_offset(key);
    for (; slot_at(tally->slots, offset)->key; offset = (offset + sizeof(struct slot)) % ROOT) {
        if (slot_at(tally->slots, offset)->key == key)
            return offset;
    }
    const struct site *site = sites_known(sites, record_site(key));
    if (record_kind(key) != RECORD_SITE || !site || site->role != SITE_FUNCTION)
        return ROOT;
    const foldt_frame *caller = frame_at(tally, record_word(key));
    /* No real call has so high a number. */
    uint64_t call = UINT64_MAX - tally->frames_made++;
    slot_at(tally->slots, offset)->key = key;
    tally->places[offset / sizeof(struct slot)] = (uint32_t)tally->count;
    tally->offsets[tally->count] = (uint32_t)offset;
    tally->stacks[tally->count++].frame =
        (foldt_frame){site->proc, caller, call, caller->depth + 1, site->number};
    return offset;
}

/* The slots are sparse, and the kernel zeroes their pages on demand. */
static void make_room_for_blocks(struct stack_tally *tally, const struct sites *sites)
{
    size_t old = tally->block_slots * sizeof *tally->blocks,
           bytes = sites->table_length * sizeof *tally->blocks;
    if (bytes <= old)
        return;
    void *slots = old ? mremap(tally->blocks, old, bytes, MREMAP_MAYMOVE)
                      : mmap(NULL, bytes, PROT_READ | PROT_WRITE,
                             MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (slots == MAP_FAILED)
        return;
    tally->blocks = slots;
    tally->block_slots = sites->table_length;
}

/* A portable block may have no event, so it is left to the decoder. */
__attribute__((noinline)) static bool admit_block(struct stack_tally *tally,
                                                  const struct sites *sites, uint32_t address)
{
    const struct site *site = sites_known(sites, address);
    if (!site || site->role != SITE_BLOCK || !site->block->entered)
        return false;
    tally->blocks[address >> SITE_SHIFT] = BLOCK_IS_KNOWN | (site->branch ? BLOCK_HAS_BRANCH : 0);
    struct tallied_block counted = {
        {site->proc, &tally->root, 0, 1, 0}, site->number, site->address, site->port, 0};
    g_array_set_size(tally->counted_blocks, (unsigned)tally->block_count++);
    g_array_append_val(tally->counted_blocks, counted);
    return true;
}

/* Counts a run of blocks, and returns its end. */
static inline const uint64_t *count_blocks(struct stack_tally *tally, const struct sites *sites,
                                           const uint64_t *next, const uint64_t *end,
                                           uint64_t *branches)
{
    uint32_t *const counters = tally->blocks;
    const size_t length = tally->block_slots;
    for (; next < end; next++) {
        uint64_t record = __atomic_load_n(next, __ATOMIC_RELAXED);
        uint32_t address = (uint32_t)note_payload(record);
        size_t index = address >> SITE_SHIFT;
        __builtin_prefetch(next + PREFETCH_RECORDS);
        if (!record_is_note(record, NOTE_BLOCK) || G_UNLIKELY(index >= length) ||
            (G_UNLIKELY(!counters[index]) && !admit_block(tally, sites, address)))
            break;
        *branches += (counters[index] += BLOCK_STEP) & BLOCK_HAS_BRANCH;
    }
    return next;
}

/* Returns the top level, or NULL if a frame is unusual. */
static struct level *load_stack(struct stack_tally *tally, const struct decoder *decoder,
                                size_t height)
{
    const struct frame *frames = decoder->thread->context.stack.frames;
    struct level *levels = tally->levels;
    levels[0] = (struct level){frames[0].exit_word, 0, ROOT};
    for (size_t i = 1; i <= height; i++) {
        const struct site *site = decoder->sites->by_number->pdata[frames[i].public.site_];
        if (!site || site->role != SITE_FUNCTION || site->proc != frames[i].public.proc ||
            frames[i].public.depth != i || frame_is_probed(&frames[i]))
            return NULL;
        uint64_t key = record_event(RECORD_SITE, site->address, levels[i - 1].offset);
        uint64_t offset = first_offset(key);
        if (slot_at(tally->slots, offset)->key != key)
            offset = find(tally, decoder->sites, key);
        if (offset == ROOT)
            return NULL;
        levels[i] = (struct level){frames[i].exit_word, 0, offset};
    }
    return &levels[height];
}

/* As decode_hooks_quickly() or decode_calls_quickly(). It adds to the decoder's events. */
__attribute__((always_inline)) static inline struct level *
count(struct stack_tally *tally, struct decoder *decoder, struct level *top, const uint64_t *end,
      bool calls_only, bool has_blocks)
{
    char *slots = tally->slots;
    const uint64_t *next = decoder->next;
    const uint32_t reach = thread_reach(decoder->thread);
    uint64_t calls = decoder->calls, branches = 0;
    for (; next < end; next++) {
        uint64_t record = __atomic_load_n(next, __ATOMIC_RELAXED);
        if (has_blocks && record_is_note(record, NOTE_BLOCK)) {
            const uint64_t *after = count_blocks(tally, decoder->sites, next, end, &branches);
            if (after == next)
                break;
            next = after - 1;
            continue;
        }
        if (!calls_only && (uint32_t)record == top->exit_word) {
            slot_at(slots, top->offset)->exits++;
            top--;
            continue;
        }
        __builtin_prefetch(next + PREFETCH_RECORDS);
        if (!calls_only && G_UNLIKELY(!is_within_reach(top->exit_word, record, reach))) {
            if (is_tail_call_of(top->exit_word, record) &&
                exit_word_in_chain(record, top[-1].exit_word)) {
                top->exit_word = exit_word_in_chain(record, top[-1].exit_word);
                decoder->events--;
            } else if (ends_chained(top->exit_word, record)) {
                slot_at(slots, top->offset)->exits++;
                top--;
                decoder->events++, next--, end--;
            } else {
                break;
            }
            continue;
        }
        uint64_t key = (record & KEY_MASK) | top->offset, offset = first_offset(key);
        if (G_UNLIKELY(slot_at(slots, offset)->key != key) &&
            (offset = find(tally, decoder->sites, key)) == ROOT)
            break;
        slot_at(slots, offset)->calls++;
        calls++;
        if (!calls_only)
            *++top = (struct level){(uint32_t)record - 1, calls, offset};
    }
    decoder->events += (uint64_t)(next - decoder->next) + branches;
    decoder->next = next;
    decoder->calls = calls;
    return top;
}

/* Gives the thread the frames that the levels stand for. */
static void store_stack(const struct stack_tally *tally, struct decoder *decoder,
                        const struct level *top)
{
    struct stack *stack = &decoder->thread->context.stack;
    const struct level *level = top;
    while (level->call)
        level--;
    stack->top = &stack->frames[level - tally->levels];
    stack->top->exit_word = level->exit_word;
    while (level++ < top && !decoder->broken) {
        struct frame frame = {*frame_at(tally, level->offset), level->exit_word};
        frame.public.caller = &stack->top->public;
        frame.public.call = level->call;
        stack->top = batch_new_frame(&decoder->batch, frame);
        if (level == top || decoder->batch.frame_count == BATCH_EVENTS)
            decoder_store_frames(decoder);
    }
}

/* A recording must pay for the frames that its replay may hold: see cost.h. The levels of the calls
 * since `calls` show how high the stack has been. */
static void pay_for_peak(const struct stack_tally *tally, struct decoder *decoder, uint64_t calls)
{
    struct stack *stack = &decoder->thread->context.stack;
    size_t capacity = stack->capacity, peak = capacity - 1;
    while (peak + 1 < G_N_ELEMENTS(tally->levels) && tally->levels[peak + 1].call > calls)
        peak++;
    stack_reserve(stack, peak);
    decoder->cost += (stack->capacity - capacity) * sizeof *stack->top * COST_OF_BYTE;
}

size_t tally_take(struct stack_tally *tally, struct decoder *decoder, uint64_t limit)
{
    const uint64_t *first = decoder->next;
    bool has_blocks = tally->takes_blocks && decoder->sites->blocks->len > 0;
    size_t room = MIN(MIN((size_t)(decoder->end - first), limit >> has_blocks), CHUNK_RECORDS);
    if (room == 0 || decoder->events < tally->resumes_at || !decoder_is_between_events(decoder) ||
        (!tally->mapping && !allocate(tally)))
        return 0;
    const struct stack *stack = &decoder->thread->context.stack;
    size_t height = (size_t)(stack->top - stack->frames);
    if (has_blocks)
        make_room_for_blocks(tally, decoder->sites);
    struct level *top =
        height <= MIN(room, HEIGHT_LIMIT) ? load_stack(tally, decoder, height) : NULL;
    if (!top)
        return 0;
    uint64_t calls = decoder->calls, events = decoder->events;
    if (decoder->sites->calls_only)
        count(tally, decoder, top, first + room, true, false);
    else if (has_blocks)
        store_stack(tally, decoder, count(tally, decoder, top, first + room, false, true));
    else
        store_stack(tally, decoder, count(tally, decoder, top, first + room, false, false));
    if (!decoder->sites->recorded)
        pay_for_peak(tally, decoder, calls);
    size_t taken = (size_t)(decoder->events - events);
    decoder->batch_start = decoder->next;
    tally->events += taken;
    if (tally_is_due(tally) && tally->events < MIN_EVENTS_PER_STACK * tally->count)
        tally->resumes_at = decoder->events + PAUSE_EVENTS;
    return taken;
}

bool tally_is_due(const struct stack_tally *tally)
{
    return tally->count + G_N_ELEMENTS(tally->levels) > STACK_COUNT_LIMIT ||
           tally->events > INT32_MAX / BLOCK_STEP;
}

void tally_take_blocks(struct stack_tally *tally, bool takes_blocks)
{
    tally->takes_blocks = takes_blocks;
}

struct tally_counts tally_empty(struct stack_tally *tally)
{
    for (size_t i = 0; i < tally->count; i++) {
        struct slot *slot = slot_at(tally->slots, tally->offsets[i]);
        tally->stacks[i].calls = slot->calls;
        tally->stacks[i].exits = slot->exits;
        *slot = (struct slot){0};
    }
    struct tallied_block *blocks = (struct tallied_block *)tally->counted_blocks->data;
    for (size_t i = 0; i < tally->block_count; i++) {
        uint32_t *counter = &tally->blocks[blocks[i].address >> SITE_SHIFT];
        blocks[i].times = *counter / BLOCK_STEP;
        *counter = 0;
    }
    struct tally_counts counts = {tally->stacks, blocks, tally->count, tally->block_count};
    tally->count = tally->block_count = tally->events = 0;
    return counts;
}
