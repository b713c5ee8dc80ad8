/* Probes for an interpreter, whose predicates are known only as it runs. Their values are written
 * as in <foldt/probe.h>. */
#pragma once

#include <foldt/probe.h>
#include <ringbuf/declaration.h>

#pragma GCC visibility push(hidden)

struct declared {
    uint32_t site; /* zero if nobody listens */
    uint64_t call_plan, other_plan;
};

/* A text that is too long is cut, and ends in a hash of the whole. */
struct declared declare_predicate(const struct foldt_procedure_facts_ *facts);
uint32_t declare_call_site(const struct declared *callee, const char *file, int line);
uint32_t declare_clause(const struct declared *predicate, int number, const char *file, int line);
void declare_warning(const char *text);

/* Announces the program, even if it has no predicates, and sets these two. */
void declare_start(void);
extern bool declared_may_want_args, declared_want_clauses;

/* Once false, it stays so: another consumer would not know the sites. */
bool declared_have_consumer(void);

static inline bool declared_want_call_sites(void)
{
    return __atomic_load_n(&foldt_listening_, __ATOMIC_RELAXED) & FOLDT_MARKING_;
}

static inline bool declared_want_args_at(enum declared_site which)
{
    return __atomic_load_n(&foldt_listening_, __ATOMIC_RELAXED) >> declared_port(which) & 1;
}

/* Says where the thread's next call is made. */
void declared_mark(uint32_t call_site);

void declared_enter_clause(uint32_t site);

/* `write_args`, which may be NULL, writes each argument after a call of foldt_values_slot_(). */
void declared_report(const struct declared *predicate, enum declared_site which, uint32_t key,
                     void (*write_args)(uintptr_t context), uintptr_t context);

#pragma GCC visibility pop
