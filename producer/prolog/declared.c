/* Probes for an interpreter. Unlike the hooks, these may use the C library. */
#include "declared.h"

#include <stdio.h>

#include "events.h"
#include "probes.h"
#include "thread.h"
#include "tokens.h"

_Static_assert(sizeof(struct declaration) <= RING_PATH_BYTES, "it takes one request");

static void copy_text(char to[DECLARED_TEXT_BYTES], const char *text)
{
    if (snprintf(to, DECLARED_TEXT_BYTES, "%s", text) < DECLARED_TEXT_BYTES)
        return;
    uint64_t hash = 0;
    for (; *text; text++)
        hash = hash * 1000003 + (unsigned char)*text;
    size_t room = sizeof "...0123456789abcdef";
    snprintf(to + DECLARED_TEXT_BYTES - room, room, "...%016llx", (unsigned long long)hash);
}

static uint32_t declare(const struct declaration *declaration)
{
    struct ring *ring = declared_have_consumer() ? foldt_monitored_ring() : NULL;
    if (!ring)
        return 0;
    ring->data.declaration = *declaration;
    return (uint32_t)foldt_ask(REQUEST_DECLARE, 0);
}

static uint64_t record_of(const struct declared *predicate, enum declared_site which, uint32_t key)
{
    return record_event(RECORD_SITE, predicate->site + which * DECLARED_SPACING,
                        (uintptr_t)key << 3);
}

struct declared declare_predicate(const struct foldt_procedure_facts_ *facts)
{
    struct declaration declaration = {.kind = DECLARED_PREDICATE,
                                      .arity = (uint32_t)facts->arity,
                                      .det = facts->det,
                                      .line = (uint32_t)facts->line};
    copy_text(declaration.name, facts->name);
    copy_text(declaration.module, facts->def_module);
    copy_text(declaration.file, facts->file);
    struct declared predicate = {.site = declare(&declaration)};
    if (predicate.site && foldt_has_plans) {
        predicate.call_plan = foldt_ask(REQUEST_PLAN, record_of(&predicate, DECLARED_CALL, 0));
        predicate.other_plan = foldt_ask(REQUEST_PLAN, record_of(&predicate, DECLARED_EXIT, 0));
    }
    return predicate;
}

uint32_t declare_call_site(const struct declared *callee, const char *file, int line)
{
    struct declaration declaration = {
        .kind = DECLARED_CALL_SITE, .predicate = callee->site, .line = (uint32_t)line};
    copy_text(declaration.file, file);
    return declare(&declaration);
}

uint32_t declare_clause(const struct declared *predicate, int number, const char *file, int line)
{
    struct declaration declaration = {.kind = DECLARED_CLAUSE,
                                      .predicate = predicate->site,
                                      .arity = (uint32_t)number,
                                      .line = (uint32_t)line};
    copy_text(declaration.file, file);
    return declare(&declaration);
}

void declare_warning(const char *text)
{
    struct declaration declaration = {.kind = DECLARED_WARNING};
    copy_text(declaration.name, text);
    declare(&declaration);
}

bool declared_may_want_args, declared_want_clauses;

void declare_start(void)
{
    uint32_t wanted = declare(&(struct declaration){.kind = DECLARED_WARNING});
    declared_may_want_args = wanted & DECLARED_SEND_ARGS;
    declared_want_clauses = wanted & DECLARED_SEND_CLAUSES;
}

bool declared_have_consumer(void)
{
    static _Atomic bool is_over;
    const struct area *area = __atomic_load_n(&foldt_module.writer.area, __ATOMIC_ACQUIRE);
    if (!area || !__atomic_load_n(&foldt_listening_, __ATOMIC_RELAXED) ||
        area->mode & MODE_ATTACHED)
        is_over = true;
    return !atomic_load_explicit(&is_over, memory_order_relaxed);
}

void declared_mark(uint32_t call_site)
{
    foldt_put(record_event(RECORD_SITE, call_site, 0));
}

void declared_enter_clause(uint32_t site)
{
    uint64_t record = record_event(RECORD_SITE, site, 0);
    struct ring *ring = foldt_put_quickly(record) ? NULL : foldt_monitored_ring();
    if (ring)
        foldt_put_planned(ring, record, foldt_stamps_plan | PLAN_NOTHING);
}

void declared_report(const struct declared *predicate, enum declared_site which, uint32_t key,
                     void (*write_args)(uintptr_t context), uintptr_t context)
{
    uint32_t wanted = write_args && declared_want_args_at(which) ? foldt_values_begin_() : 0;
    if (wanted & FOLDT_WANT_ARGS)
        write_args(context);
    if (wanted)
        foldt_values_close();
    uint64_t record = record_of(predicate, which, key);
    struct ring *ring = foldt_put_quickly(record) ? NULL : foldt_monitored_ring();
    if (ring)
        foldt_put_planned(ring, record,
                          which == DECLARED_CALL ? predicate->call_plan : predicate->other_plan);
    if (wanted)
        foldt_values_release();
}
