/* Gathers deliveries into blocks. */
#include "trace/recorder.h"

#include "decode/cut.h"
#include "trace/checkpoint.h"

#define BLOCK_BYTES (1 << 20)
#define BLOCKS_TO_A_UNIT 4
#define CHECKPOINT_SHARE 8 /* checkpoints take at most 1/8 of the time and the bytes */

struct recorder *recorder_new(struct store *store, struct decoder *decoder)
{
    struct recorder *recorder = g_new(struct recorder, 1);
    *recorder = (struct recorder){
        .store = store,
        .decoder = decoder,
        .started = g_get_monotonic_time(),
        .symbols.bytes = g_string_new(NULL),
        .events = g_string_new(NULL),
    };
    recorder->flushed = recorder->started;
    recording_init(&recorder->recording);
    attribute_set_join(&recorder->recording.start_block.wanted, &decoder->sites->wanted);
    store->recording = &recorder->recording;
    return recorder;
}

void recorder_free(struct recorder *recorder)
{
    foldt_error_free(recorder->store->error);
    recorder->store->free(recorder->store);
    recording_clear(&recorder->recording);
    g_string_free(recorder->symbols.bytes, true);
    g_string_free(recorder->events, true);
    g_free(recorder);
}

static bool is_over(const struct recorder *recorder)
{
    return recorder->finished || recorder->store->error;
}

static uint64_t block_limit(const struct recorder *recorder)
{
    return recorder->store->unit ? recorder->store->unit / BLOCKS_TO_A_UNIT : UINT64_MAX;
}

/* Returns NULL after failing the store. */
static struct block *pack(struct recorder *recorder, enum block_kind kind,
                          const struct packer *content)
{
    if (content->bytes->len > BLOCK_LIMIT)
        fail(&recorder->store->error, "cannot record the program: its %s take more than 2 GiB",
             kind == BLOCK_SYMBOLS ? "symbols" : "stacks");
    return is_over(recorder)
               ? NULL
               : recording_pack(&recorder->recording, kind, recorder->counts, content);
}

static void put_symbols(struct recorder *recorder)
{
    if (recorder->symbols.bytes->len == 0)
        return;
    recorder->counts.symbol_blocks++;
    struct block *block = pack(recorder, BLOCK_SYMBOLS, &recorder->symbols);
    recorder->symbols = (struct packer){g_string_truncate(recorder->symbols.bytes, 0), 0};
    if (!block)
        return;
    g_ptr_array_add(recorder->recording.symbols, block);
    recorder->store->put(recorder->store, block);
}

void recorder_checkpoint(struct recorder *recorder)
{
    put_symbols(recorder);
    g_autoptr(GString) bytes = g_string_new(NULL);
    struct packer content = {bytes, 0};
    checkpoint_write(recorder->decoder, &content);
    g_autoptr(counted_block) block = pack(recorder, BLOCK_CHECKPOINT, &content);
    if (!block)
        return;
    recorder->content_due = 4 * CHECKPOINT_SHARE * (int64_t)bytes->len;
    recorder->stored_due =
        (int64_t)MIN(CHECKPOINT_SHARE * block_bytes(block), block_limit(recorder));
    recorder->store->put(recorder->store, block);
}

/* Packs the first `length` bytes. `events` is the decoder's count at their end. */
static struct block *pack_events(const struct recorder *recorder, size_t length, uint64_t events)
{
    const struct decoder *decoder = recorder->decoder;
    struct block_counts counts = recorder->counts;
    counts.events = events - decoder->missed;
    counts.event_blocks++;
    GString part = {recorder->events->str, length, length};
    return recording_pack(&recorder->recording, BLOCK_EVENTS, counts,
                          &(struct packer){&part, decoder->cost - recorder->cost});
}

static void put_events(struct recorder *recorder)
{
    put_symbols(recorder);
    if (recorder->events->len == 0 || is_over(recorder))
        return;
    g_autoptr(counted_block) block =
        pack_events(recorder, recorder->events->len, recorder->decoder->events);
    recorder->counts = block->header.counts;
    recorder->cost = recorder->decoder->cost;
    recorder->content_due -= block->header.content_bytes;
    recorder->stored_due -= (int64_t)block_bytes(block);
    g_string_truncate(recorder->events, 0);
    recorder->store->put(recorder->store, block);
}

/* Records that the decoder has advanced past events that were not recorded. */
static void put_gap(struct recorder *recorder)
{
    struct decoder *decoder = recorder->decoder;
    put_events(recorder);
    uint64_t dropped = decoder->events - decoder->missed - recorder->counts.events;
    decoder_note_gap(decoder, dropped, dropped);
    g_autoptr(GString) bytes = g_string_new(NULL);
    struct packer content = {bytes, 0};
    pack_number(&content, decoder->lost - recorder->lost);
    checkpoint_write(decoder, &content);
    recorder->counts.event_blocks++;
    g_autoptr(counted_block) block = pack(recorder, BLOCK_GAP, &content);
    if (block)
        recorder->store->put(recorder->store, block);
    recorder->cost = decoder->cost;
    recorder->restarts = decoder->restarts;
    recorder->lost = decoder->lost;
    recorder->is_dropping = false;
}

/* Returns whether the next delivery is to be left out. */
static bool update_gap(struct recorder *recorder)
{
    struct store *store = recorder->store;
    bool is_full = store->is_full && recorder->events->len == 0 &&
                   store->is_full(store, recorder->is_dropping);
    if ((recorder->is_dropping && !is_full) || recorder->restarts != recorder->decoder->restarts)
        put_gap(recorder);
    return is_full;
}

void recorder_end_delivery(struct recorder *recorder)
{
    recorder->decoding = false;
    recorder->lost = recorder->is_dropping ? recorder->lost : recorder->decoder->lost;
    if (!is_over(recorder))
        catalog_write(&recorder->catalog, recorder->decoder->sites, &recorder->symbols);
}

static void note_progress(struct recorder *recorder, int64_t now)
{
    struct end_block *end_block = &recorder->recording.end_block;
    end_block->lost = recorder->decoder->lost;
    end_block->threads = recorder->decoder->thread_count;
    end_block->time = recorder->is_untimed ? 0 : (uint64_t)(now - recorder->started);
}

static void append(struct recorder *recorder, struct delivery *delivery)
{
    size_t count = delivery->kind == DELIVERY_RECORDS ? delivery->records.count : 0;
    struct delivery_header header = {(uint16_t)count,
                                     (uint16_t)delivery->slot,
                                     delivery->process,
                                     delivery->thread_id,
                                     0,
                                     recorder->recording.end_block.time};
    GString *events = recorder->events;
    recorder->last_delivery = events->len;
    recorder->decoding = count > 0;
    g_string_append_len(events, (const char *)&header, sizeof header);
    if (count > 0)
        g_string_append_len(events, (const char *)delivery->records.first,
                            (gssize)(count * sizeof(uint64_t)));
    delivery->records.first = (const uint64_t *)(events->str + events->len) - count;
}

void recorder_take(struct recorder *recorder, struct delivery *delivery)
{
    struct store *store = recorder->store;
    if (is_over(recorder))
        return;
    int64_t now = g_get_monotonic_time();
    note_progress(recorder, now);
    bool is_due = store->flush && now - recorder->flushed >= store->period;
    /* A replay must learn of a module between the same two deliveries. */
    bool has_new_module = recorder->catalog.modules < recorder->decoder->sites->modules->len;
    if (is_due || has_new_module ||
        recorder->events->len + CHUNK_BYTES > MIN(block_limit(recorder), BLOCK_BYTES))
        put_events(recorder);
    if (is_due) {
        store->flush(store);
        recorder->flushed = now;
    }
    bool drops = update_gap(recorder);
    if (has_new_module)
        recorder_end_delivery(recorder);
    if (delivery->kind != DELIVERY_THREAD_END &&
        (delivery->kind != DELIVERY_RECORDS || delivery->records.count == 0))
        return;
    if ((recorder->is_dropping = drops))
        return;
    bool is_worth_it =
        !store->no_optional_checkpoints && recorder->content_due <= 0 && recorder->stored_due <= 0;
    if (recorder->events->len == 0 && (store->needs_checkpoint || is_worth_it))
        recorder_checkpoint(recorder);
    append(recorder, delivery);
}

/* Packs the pending events, up to `position` in the batch. */
static struct block *pack_last(struct recorder *recorder, size_t position)
{
    const struct decoder *decoder = recorder->decoder;
    GString *events = recorder->events;
    if (!recorder->decoding)
        return events->len > 0 ? pack_events(recorder, events->len, decoder->events) : NULL;
    struct delivery_header *header = (void *)(events->str + recorder->last_delivery);
    const uint64_t *first = (const uint64_t *)(header + 1), *end = decoder_cut(decoder, &position);
    uint16_t whole = header->records;
    header->records = (uint16_t)(end - first);
    size_t length = end == first ? recorder->last_delivery : (size_t)((char *)end - events->str);
    struct block *block =
        pack_events(recorder, length, decoder->events - decoder->batch.count + position);
    header->records = whole;
    return block;
}

void recorder_finish(struct recorder *recorder, size_t position, struct end_block end_block,
                     bool snapshot)
{
    if (is_over(recorder))
        return;
    catalog_write(&recorder->catalog, recorder->decoder->sites, &recorder->symbols);
    put_symbols(recorder);
    if (recorder->is_dropping)
        put_gap(recorder);
    recorder->recording.end_block = end_block;
    note_progress(recorder, g_get_monotonic_time());
    if (!is_over(recorder)) {
        g_autoptr(counted_block) last = pack_last(recorder, position);
        recorder->store->finish(recorder->store, last);
    }
    recorder->recording.end_block.reason = "";
    recorder->finished = !snapshot;
}
