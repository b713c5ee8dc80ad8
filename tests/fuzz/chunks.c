/* Fuzzes the decoder with any records, on sites of every kind. They are also recorded, and their
 * replay must give as many events.
 *
 * Each record takes four bytes: its kind and type, its site, and two for the rest. The kind 7 goes
 * on to another thread, and may end this one. */
#include <foldt/facts.h>
#include <ringbuf/plan.h>
#include <ringbuf/record.h>

#include "fuzz.h"
#include "sites/lines.h"
#include "symbols/signature.h"
#include "trace/playback.h"
#include "trace/recorder.h"

struct feed {
    struct source source;
    const uint8_t *next, *end;
    uint32_t slot;
    uint64_t records[CHUNK_RECORDS];
};

static uint64_t record_of(const uint8_t *bytes)
{
    uint64_t site = bytes[1] == 0xff ? NO_SITE : 4U * bytes[1], rest = bytes[2] | bytes[3] << 8;
    unsigned type = bytes[0] >> 3;
    if ((bytes[0] & RECORD_KIND_MASK) != RECORD_NOTE)
        return record_event(bytes[0] & RECORD_KIND_MASK, (uint32_t)site, rest << 3);
    bool has_site = type == NOTE_BLOCK || type == NOTE_CALLER || type >= NOTE_UNSEEN_CALL;
    return record_note(type, has_site ? rest << 32 | site : rest << 8 | bytes[1]);
}

static struct delivery feed_next(struct source *source)
{
    struct feed *feed = (struct feed *)source;
    struct delivery delivery = {.slot = feed->slot, .process = (int32_t)feed->slot / 2};
    size_t count = 0;
    for (; feed->end - feed->next >= 4 && count < CHUNK_RECORDS && (*feed->next & 7) != 7;
         feed->next += 4)
        feed->records[count++] = record_of(feed->next);
    delivery.records = (struct records){feed->records, count};
    if (count > 0)
        return delivery;
    if (feed->end - feed->next < 4)
        return (struct delivery){.kind = DELIVERY_END};
    delivery.kind = feed->next[1] & 1 ? DELIVERY_THREAD_END : DELIVERY_NOTHING;
    feed->slot = feed->next[2] % 4;
    feed->next += 4;
    return delivery;
}

static GArray *one_of_each(void)
{
    GArray *signature = signature_new();
    for (int as = AS_SIGNED; as <= AS_STRING; as++) {
        struct parameter parameter = {g_strdup("p"),
                                      g_strdup("t"),
                                      as,
                                      as,
                                      .bits = 32,
                                      .at_exit = as == AS_STRING,
                                      .is_result = as == AS_STRING};
        g_array_append_val(signature, parameter);
    }
    return signature;
}

static void add_sites(struct sites *sites, const char *name, uint32_t address)
{
    const foldt_procedure *proc = procedures_declare(
        sites->procedures,
        (foldt_procedure){.name = name, .file = "", .decl_module = "", .def_module = ""});
    struct site *hook = NULL;
    const struct site_kind *const kinds[] = {&hook_kind, &portable_hook_kind, &nested_hook_kind,
                                             &hook_kind};
    for (size_t i = 0; i < G_N_ELEMENTS(kinds); i++)
        hook = sites_add(sites, &(struct site){.kind = kinds[i],
                                               .proc = proc,
                                               .address = address += 4,
                                               .signature = one_of_each()});
    g_autoptr(GArray) lines = g_array_new(false, false, sizeof(foldt_line));
    for (int kind = 0; kind < 2 && !procedure_is_skipped(proc); kind++) {
        struct site *block = sites_add_block(
            sites, sites_new_block(sites, proc, lines, NULL, false),
            (struct site){.address = address += 4, .port = FOLDT_BLOCK, .file = "f", .line = 1});
        if (kind)
            site_defer_block(block, hook);
    }
    sites_add_caller(sites, 4, proc, (foldt_line){"f", 2});
    static const uint8_t probes[][2] = {{FOLDT_CALL, 0}, {FOLDT_CALL, FOLDT_CALL_SITE_},
                                        {FOLDT_EXIT, 0}, {FOLDT_EXIT, FOLDT_YIELD_},
                                        {FOLDT_REDO, 0}, {FOLDT_FAIL, 0},
                                        {FOLDT_DISJ, 0}, {FOLDT_USER, 0}};
    for (size_t i = 0; i < G_N_ELEMENTS(probes); i++) {
        GArray *slots = g_array_new(false, false, sizeof(struct slot_info));
        g_array_append_vals(
            slots,
            (struct slot_info[]){{"a", "t", FOLDT_WANT_ARGS}, {"v", "t", FOLDT_WANT_LOCAL_VARS}},
            2);
        sites_add(sites, &(struct site){.kind = &probe_kind,
                                        .proc = probes[i][0] == FOLDT_USER ? foldt_root() : proc,
                                        .role = probe_role(probes[i][0], probes[i][1]),
                                        .address = address += 4,
                                        .port = probes[i][0],
                                        .text = "",
                                        .file = "f",
                                        .slots = slots});
    }
}

/* A recording from its third delivery on, so that the replay starts at a checkpoint. */
struct memory {
    struct store store;
    struct byte_sink byte_sink;
    GString *bytes;
    struct block_counts counts;
};

static void write_memory(struct byte_sink *byte_sink, const void *bytes, size_t count)
{
    struct memory *memory = (void *)((char *)byte_sink - offsetof(struct memory, byte_sink));
    g_string_append_len(memory->bytes, bytes, (gssize)count);
}

static void finish(struct store *store, struct block *last)
{
    struct memory *memory = (struct memory *)store;
    if (last)
        byte_sink_put(&memory->byte_sink, last);
    g_autoptr(counted_block) end =
        recording_pack_end(store->recording, last ? last->header.counts : memory->counts,
                           &store->recording->end_block);
    if (memory->bytes->len > 0)
        byte_sink_put(&memory->byte_sink, end);
}

static void put(struct store *store, struct block *block)
{
    struct memory *memory = (struct memory *)store;
    if (block->header.kind == BLOCK_CHECKPOINT) {
        g_string_truncate(memory->bytes, 0);
        byte_sink_start(&memory->byte_sink, store->recording, block);
    } else if (memory->bytes->len > 0) {
        byte_sink_put(&memory->byte_sink, block);
    }
    memory->counts = block->header.counts;
    store->needs_checkpoint = memory->counts.event_blocks <= 2;
}

static void leave_alone(struct store *store)
{
    (void)store;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    g_autofree struct pipeline *pipeline = g_new0(struct pipeline, 1);
    struct feed feed = {{.next = feed_next}, data, data + size, 0, {0}};
    pipeline_init(pipeline,
                  &(struct foldt_options){.skip = (const char *[]){size % 2 ? "c" : NULL, NULL}});
    pipeline->source = &feed.source;
    pipeline->sites->recorded = true;
    attribute_set_add(&pipeline->sites->wanted, ALL_ATTRIBUTES, UINT32_MAX, NULL);
    REQUIRE(sites_reserve(pipeline->sites, 1024));
    add_sites(pipeline->sites, "a", 0);
    add_sites(pipeline->sites, "b", 64);
    add_sites(pipeline->sites, "c", 128);

    g_autoptr(GString) bytes = g_string_new(NULL);
    struct memory memory = {{put, NULL, finish, leave_alone, .unit = 1, .needs_checkpoint = true,
                             .no_optional_checkpoints = true},
                            {write_memory},
                            bytes,
                            {0}};
    pipeline->recorder = recorder_new(&memory.store, &pipeline->decoder);
    examine(pipeline);
    uint64_t last = pipeline->decoder.events;
    pipeline_clear(pipeline);
    REQUIRE(bytes->len == 0 ||
            examine_file(file_with(0, bytes->str, bytes->len), false, NULL) == (int64_t)last);
    return 0;
}
