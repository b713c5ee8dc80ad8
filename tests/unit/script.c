/* A source that plays a made-up run. */
#include "script.h"

#include <errno.h>
#include <ringbuf/record.h>

#include "sites/loading.h"
#include "unit.h"

#define FUNCTIONS 20
#define SPACING 64

static struct delivery play(struct source *source)
{
    struct script *script = (struct script *)source;
    size_t left = script->records->len - script->played;
    size_t size = g_rand_boolean(script->random)
                      ? script->largest_chunk
                      : 1 + below_limit(script->random, script->largest_chunk);
    struct records records = {&g_array_index(script->records, uint64_t, script->played),
                              MIN(size, left)};
    script->played += records.count;
    return (struct delivery){.kind = left ? DELIVERY_RECORDS : DELIVERY_END, .records = records};
}

struct activation {
    struct expected event;
    uint32_t site, sp;
};

static void close_call(struct script *script, GArray *stack, enum foldt_port port)
{
    struct activation top = g_array_index(stack, struct activation, stack->len - 1);
    g_array_set_size(stack, stack->len - 1);
    top.event.port = port;
    g_array_append_val(script->events, top.event);
    uint64_t record = record_event(RECORD_EXIT, top.event.call % 2 ? top.site : NO_SITE, top.sp);
    if (port == FOLDT_EXIT)
        g_array_append_val(script->records, record);
}

static void open_call(struct script *script, GArray *stack, uint32_t base, uint64_t call)
{
    const struct activation *caller = &g_array_index(stack, struct activation, stack->len - 1);
    uint32_t site = base + SPACING * below_limit(script->random, FUNCTIONS);
    struct activation callee = {
        {FOLDT_CALL, call, stack->len, sites_resolve(script->pipeline.sites, site)->proc,
         caller->event.proc},
        site,
        caller->sp - 16 * (1 + caller->site / SPACING % 5),
    };
    uint64_t record = record_event(RECORD_SITE, site, callee.sp);
    g_array_append_val(script->records, record);
    g_array_append_val(script->events, callee.event);
    g_array_append_val(stack, callee);
}

struct script *script_new(uint32_t seed, size_t events)
{
    struct script *script = g_new0(struct script, 1);
    script->source.next = play;
    script->largest_chunk = CHUNK_RECORDS;
    script->pipeline.source = &script->source;
    script->records = g_array_new(false, false, sizeof(uint64_t));
    script->events = g_array_new(false, false, sizeof(struct expected));
    GRand *random = script->random = g_rand_new_with_seed(seed);
    pipeline_init(&script->pipeline, NULL);
    uint32_t base = sites_add_module(script->pipeline.sites, NULL, "/no/such/file", -ENOENT,
                                     FUNCTIONS * SPACING, NULL);

    /* The stack pointer starts just above a multiple of 2^32, and so wraps. */
    g_autoptr(GArray) stack = g_array_new(false, false, sizeof(struct activation));
    g_array_append_vals(stack, &(struct activation){.event.proc = foldt_root(), .sp = 160}, 1);
    unsigned eagerness = 45 + below_limit(random, 25);
    for (uint64_t calls = 0; script->events->len < events;) {
        if (stack->len > 2 && below_limit(random, 700) == 0) {
            for (unsigned left = 1 + below_limit(random, stack->len - 2); left > 0; left--)
                close_call(script, stack, FOLDT_EXCEPTION);
        }
        if (stack->len == 1 || below_limit(random, 100) < eagerness)
            open_call(script, stack, base, ++calls);
        else
            close_call(script, stack, FOLDT_EXIT);
    }
    return script;
}

void script_free(struct script *script)
{
    pipeline_clear(&script->pipeline);
    g_array_unref(script->records);
    g_array_unref(script->events);
    g_rand_free(script->random);
    g_free(script);
}
