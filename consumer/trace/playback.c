/* Turns the blocks of trace files back into deliveries. */
#include "trace/playback.h"

#include <inttypes.h>
#include <string.h>

#include "trace/preface.h"

#define WARN(playback, ...) warn((playback)->decoder->sites->warnings, __VA_ARGS__)

void playback_init(struct playback *playback, struct decoder *decoder)
{
    *playback = (struct playback){.source = {.is_timed = true, .status = -1},
                                  .decoder = decoder,
                                  .context = ZSTD_createDCtx()};
    catalog_reader_init(&playback->catalog, decoder->sites);
}

void playback_clear(struct playback *playback)
{
    catalog_reader_clear(&playback->catalog);
    scanner_clear(&playback->scanner);
    start_block_clear(&playback->start_block);
    ZSTD_freeDCtx(playback->context);
    g_free(playback->content);
}

void playback_open(struct playback *playback, const char *name, struct byte_source *byte_source)
{
    playback->bytes_before += playback->scanner.offset;
    scanner_clear(&playback->scanner);
    scanner_init(&playback->scanner, byte_source);
    playback->name = name;
    playback->expecting = EXPECT_HEADER;
    playback->files = 0;
}

/* Takes the message over. */
static void stop(struct playback *playback, char *message)
{
    WARN(playback, "%s", message);
    g_free(message);
    playback->truncated = playback->stopped = true;
}

static char *describe_block(const struct playback *playback, const char *what)
{
    return g_strdup_printf("%s: the block at offset %" PRIu64 " %s", playback->name,
                           playback->scanner.found_at, what);
}

static void note_damage(struct playback *playback, const char *what)
{
    g_autofree char *message = describe_block(playback, what);
    if (playback->skips_damage)
        WARN(playback, "%s", message);
    else
        stop(playback, g_strconcat(message, "; --skip-damaged goes on past it", NULL));
    playback->gap_is_known = playback->damaged = true;
}

static bool is_over_cost(struct playback *playback)
{
    const struct decoder *decoder = playback->decoder;
    if (decoder->cost > decoder->cost_limit && !playback->stopped)
        stop(playback,
             describe_block(playback, "asks for more time or memory than any that foldt writes"));
    return playback->stopped;
}

static struct unpacker unpack(struct playback *playback)
{
    const struct block_header *header = &playback->scanner.header;
    struct decoder *decoder = playback->decoder;
    struct unpacker in = {.cost = &decoder->cost, .cost_limit = decoder->cost_limit};
    size_t limit = header->kind == BLOCK_EVENTS ? EVENT_BLOCK_LIMIT : BLOCK_LIMIT;
    if (!unpack_check(&in, header->content_bytes <= limit) ||
        !unpack_spend(&in, content_cost(header)))
        return in;
    if (header->content_bytes >= playback->capacity) {
        g_free(playback->content);
        playback->content = g_malloc(playback->capacity = header->content_bytes + (size_t)1);
    }
    in.next = (const unsigned char *)playback->content;
    in.end = in.next + header->content_bytes;
    unpack_check(
        &in, block_unpack(playback->context, header, playback->scanner.stored, playback->content));
    return in;
}

/* Nonsense under a valid checksum is no accident, and may be partly applied, so playback stops. */
static bool was_sound(struct playback *playback, const struct unpacker *in)
{
    if (in->bad && !is_over_cost(playback))
        stop(playback, describe_block(playback, "is malformed"));
    return !in->bad;
}

static void start_recording(struct playback *playback)
{
    const struct block_header *header = &playback->scanner.header;
    struct decoder *decoder = playback->decoder;
    if (playback->id == header->recording)
        WARN(playback, "%s comes before or overlaps the file before it, of the same recording",
             playback->name);
    else if (header->kind == BLOCK_START && header->counts.events > 0 && !playback->skips_events)
        WARN(playback, "%s starts after event %" PRIu64 " of its recording", playback->name,
             header->counts.events);
    decoder_forget(decoder);
    catalog_reader_restart(&playback->catalog);
    playback->id = header->recording;
    playback->base = (struct numbering){decoder->events, decoder->calls, decoder->thread_count};
    playback->base_time = playback->source.time;
    playback->counts =
        (struct block_counts){playback->first.events, playback->first.event_blocks, 0};
    playback->in_step = false;
}

/* If both copies of its first block are lost, a file is taken to have no costly attribute. */
static void start_file(struct playback *playback)
{
    const struct block_header *header = &playback->scanner.header;
    start_block_clear(&playback->start_block);
    if (header->kind == BLOCK_START) {
        struct unpacker in = unpack(playback);
        start_block_unpack(&in, &playback->start_block);
        was_sound(playback, &in);
    } else if (!playback->gap_is_known) {
        note_damage(playback, "is out of place");
    }
    g_autofree char *lack =
        playback->needed && !playback->stopped
            ? preface_lack(playback->name, playback->needed, &playback->start_block.wanted,
                           playback->allows_missing)
            : NULL;
    if (lack && !playback->allows_missing)
        stop(playback, g_steal_pointer(&lack));
    if (lack)
        WARN(playback, "%s", lack);

    playback->first = header->kind == BLOCK_START ? header->counts : (struct block_counts){0};
    if (playback->id != header->recording || playback->first.events < playback->counts.events ||
        playback->first.event_blocks + 1 < playback->counts.event_blocks)
        start_recording(playback);
    else if (playback->first.events > playback->counts.events)
        WARN(playback, "%" PRIu64 " events are missing between %s and the file before it",
             playback->first.events - playback->counts.events, playback->name);
    playback->gap_is_known = true;
    playback->expecting = EXPECT_BLOCKS;
    playback->source.process = playback->start_block.process;
    attribute_set_clear(&playback->decoder->sites->wanted);
    attribute_set_join(&playback->decoder->sites->wanted, &playback->start_block.wanted);
}

/* Resumes the recording at the current block, and reports any gap before it. */
static void arrive(struct playback *playback)
{
    struct block_counts here = playback->scanner.header.counts;
    if (here.events > playback->counts.events)
        decoder_note_gap(playback->decoder, here.events - playback->counts.events, 0);
    playback->counts.events = here.events;
    playback->counts.event_blocks = here.event_blocks;
}

/* Whether the decoder has had all the events before the current block. */
static bool check_step(struct playback *playback, bool follows)
{
    if (!follows && !playback->gap_is_known)
        note_damage(playback, "is out of place");
    return playback->in_step &= follows;
}

static bool is_at_counts(const struct playback *playback)
{
    struct block_counts here = playback->scanner.header.counts;
    return here.event_blocks == playback->counts.event_blocks &&
           here.events == playback->counts.events;
}

static bool claim_segment(struct playback *playback)
{
    struct segments *segments = playback->segments;
    uint64_t number = playback->checkpoints++;
    if (!segments || number + 1 == segments->count)
        return !segments || playback->leads;
    return atomic_compare_exchange_strong(&segments->taken, &number, number + 1);
}

static bool restore(struct playback *playback, struct unpacker *in)
{
    checkpoint_read(playback->decoder, &playback->catalog, playback->base,
                    playback->scanner.version, in);
    return playback->in_step = was_sound(playback, in);
}

static void take_checkpoint(struct playback *playback)
{
    if (playback->scanner.header.counts.events < playback->counts.events) {
        note_damage(playback, "is out of place");
        return;
    }
    bool has_skipped = playback->skips_segment;
    playback->skips_segment = !claim_segment(playback);
    bool is_behind =
        !check_step(playback, is_at_counts(playback)) || (has_skipped && !playback->skips_segment);
    if (is_behind && !playback->stopped) {
        struct unpacker in = unpack(playback);
        restore(playback, &in);
        arrive(playback);
    }
    playback->gap_is_known = false;
}

static bool is_next(struct playback *playback)
{
    uint32_t number = playback->scanner.header.counts.event_blocks;
    return check_step(playback, playback->in_step && number == playback->counts.event_blocks + 1);
}

static void take_gap(struct playback *playback)
{
    struct decoder *decoder = playback->decoder;
    playback->has_losses = true;
    if (!is_next(playback))
        return;
    uint64_t before = decoder->events;
    struct unpacker in = unpack(playback);
    uint64_t lost = unpack_u64(&in);
    if (restore(playback, &in) && !playback->skips_events)
        decoder_note_gap(decoder, lost, decoder->events - before);
    decoder->restarts++;
    playback->counts.event_blocks++;
    playback->gap_is_known = false;
}

static void take_events(struct playback *playback)
{
    struct block_counts here = playback->scanner.header.counts;
    if (!is_next(playback))
        return;
    playback->gap_is_known = false;
    if (!playback->skips_events && !playback->skips_segment) {
        struct unpacker in = unpack(playback);
        playback->length = was_sound(playback, &in) ? (size_t)(in.end - in.next) : 0;
        playback->used = 0;
    }
    playback->events_read += here.events - playback->counts.events;
    playback->counts.events = here.events;
    playback->counts.event_blocks = here.event_blocks;
}

static void take_end(struct playback *playback)
{
    if (!check_step(playback, is_at_counts(playback))) {
        decoder_forget(playback->decoder);
        if (playback->stopped)
            return;
        arrive(playback);
    }
    struct unpacker in = unpack(playback);
    struct end_block end = playback->end_block = end_block_unpack(&in);
    playback->has_end_block = was_sound(playback, &in);
    if (!playback->has_end_block)
        return;
    playback->has_losses |= end.lost > 0;
    if (playback->skips_segment)
        playback->decoder->thread_count = playback->base.threads + (uint32_t)end.threads;
    playback->source.end = public_end(end.kind);
    playback->source.status = end.status;
    playback->truncated |= end.kind == TRACE_END_TRUNCATED;
    if (end.kind == TRACE_END_TRUNCATED && *end.reason)
        WARN(playback, "%s is truncated: %s", playback->name, end.reason);
    playback->expecting = EXPECT_HEADER;
}

static void take_block(struct playback *playback)
{
    const struct block_header *header = &playback->scanner.header;
    playback->decoder->cost_limit =
        FREE_COST + 2 * COST_PER_STORED_BYTE * (playback->bytes_before + playback->scanner.offset);
    if (playback->expecting == EXPECT_START)
        start_file(playback);
    bool is_next_symbols = header->kind == BLOCK_SYMBOLS &&
                           header->counts.symbol_blocks == playback->counts.symbol_blocks + 1;
    if (playback->stopped || header->kind == BLOCK_START)
        return;
    if (header->recording != playback->id || header->kind > BLOCK_GAP || header->kind == 0) {
        note_damage(playback, "is not part of this trace");
    } else if (is_next_symbols) {
        struct unpacker in = unpack(playback);
        catalog_read(&playback->catalog, &in);
        playback->counts.symbol_blocks += was_sound(playback, &in);
    } else if (header->counts.symbol_blocks > playback->counts.symbol_blocks) {
        stop(playback, g_strdup_printf("%s: the symbols for the block at offset %" PRIu64
                                       " are lost, so nothing from there on can be read",
                                       playback->name, playback->scanner.found_at));
    } else if (header->kind == BLOCK_CHECKPOINT) {
        take_checkpoint(playback);
    } else if (header->kind == BLOCK_EVENTS) {
        take_events(playback);
    } else if (header->kind == BLOCK_GAP) {
        take_gap(playback);
    } else if (header->kind == BLOCK_END) {
        take_end(playback);
    }
}

/* Returns false at the end of the input. */
static bool take_finding(struct playback *playback, enum finding finding)
{
    bool between_files = playback->expecting == EXPECT_HEADER;
    if (finding == FOUND_END && between_files && playback->files > 0)
        return false;
    if (!between_files &&
        (finding == FOUND_END || finding == FOUND_CUT || finding == FOUND_HEADER)) {
        WARN(playback, "%s is truncated: its last whole block ends at offset %" PRIu64,
             playback->name, playback->scanner.found_at);
        playback->truncated = true;
    }
    if (between_files || finding == FOUND_HEADER || finding == FOUND_READ_ERROR) {
        char *fault = preface_fault(playback->name, &playback->scanner, finding);
        if (fault)
            stop(playback, fault);
        playback->files++;
        playback->expecting = EXPECT_START;
        playback->gap_is_known = playback->has_end_block = false;
    } else if (finding == FOUND_DAMAGE) {
        note_damage(playback, "is damaged");
    } else if (finding == FOUND_BLOCK) {
        take_block(playback);
    }
    return finding != FOUND_END && finding != FOUND_CUT;
}

static struct delivery deliver(struct playback *playback)
{
    struct delivery_header header = {0};
    size_t left = playback->length - playback->used;
    memcpy(&header, playback->content + playback->used, MIN(left, sizeof header));
    size_t bytes = sizeof header + header.records * sizeof(uint64_t);
    if (!was_sound(playback,
                   &(struct unpacker){.bad = bytes > left || header.slot >= THREAD_LIMIT ||
                                             header.records > CHUNK_RECORDS}))
        return (struct delivery){.kind = DELIVERY_NOTHING};
    const char *records = playback->content + playback->used + sizeof header;
    playback->used += bytes;
    int64_t time = (int64_t)(((uint64_t)playback->base_time + header.time) & (INT64_MAX >> 1));
    playback->source.time = MAX(playback->source.time, time);
    return (struct delivery){header.records ? DELIVERY_RECORDS : DELIVERY_THREAD_END,
                             header.slot,
                             header.process,
                             header.thread_id,
                             {(const uint64_t *)records, header.records}};
}

struct delivery playback_next(struct playback *playback)
{
    if (!is_over_cost(playback) && playback->used < playback->length)
        return deliver(playback);
    if (!playback->stopped) {
        enum finding finding = playback->expecting == EXPECT_HEADER
                                   ? scanner_header(&playback->scanner)
                                   : scanner_block(&playback->scanner);
        if (finding == FOUND_NOTHING || take_finding(playback, finding))
            return (struct delivery){.kind = DELIVERY_NOTHING};
    }
    if (playback->truncated) {
        decoder_forget(playback->decoder);
        playback->source.end = FOLDT_END_TRUNCATED;
        playback->source.status = playback->has_end_block ? playback->source.status : -1;
    }
    return (struct delivery){.kind = DELIVERY_END};
}
