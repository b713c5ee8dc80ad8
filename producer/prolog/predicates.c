/* What the hook knows of each predicate. */
#include "predicates.h"

#include <pthread.h>
#include <stdlib.h>

/* From a name to a list, which grows at its head. Only writers take the lock. */
static hash_table_t by_name;
static pthread_mutex_t writing = PTHREAD_MUTEX_INITIALIZER;

static functor_t qualified;

struct indicator {
    atom_t module, name;
    size_t arity;
};

bool ask(predicate_t *cached, const char *name, int arity, term_t arguments)
{
    predicate_t predicate = __atomic_load_n(cached, __ATOMIC_ACQUIRE);
    if (!predicate) {
        predicate = PL_predicate(name, arity, "foldt_answers");
        __atomic_store_n(cached, predicate, __ATOMIC_RELEASE);
    }
    return PL_call_predicate(NULL, PL_Q_NODEBUG, predicate, arguments);
}

static bool read_indicator(term_t term, struct indicator *read)
{
    term_t part = PL_new_term_ref(), rest = PL_new_term_ref();
    return part && rest && PL_is_functor(term, qualified) && PL_get_arg(1, term, part) &&
           PL_get_atom(part, &read->module) && PL_get_arg(2, term, rest) &&
           PL_get_arg(1, rest, part) && PL_get_atom(part, &read->name) &&
           PL_get_arg(2, rest, part) && PL_get_size_ex(part, &read->arity);
}

static struct predicate *find(const struct indicator *wanted)
{
    struct predicate *found = PL_lookup_hash_table(by_name, (void *)wanted->name);
    while (found && (found->module != wanted->module || found->arity != wanted->arity))
        found = found->namesake;
    return found;
}

struct predicate *predicate_of(term_t indicator)
{
    static predicate_t meet;
    struct indicator wanted;
    if (!read_indicator(indicator, &wanted))
        return NULL;
    struct predicate *found = find(&wanted);
    return found || !ask(&meet, "meet", 1, indicator) ? found : find(&wanted);
}

/* It is filled in before any other thread can see it, or before that sees it traced. */
static bool add(const struct indicator *key, const struct predicate *model)
{
    struct predicate *known = find(key);
    if (known && !known->is_traced && model->is_traced) {
        known->probes = model->probes;
        known->is_wrapped = model->is_wrapped;
        known->is_traced = true;
    }
    if (known)
        return true;
    if (!(known = malloc(sizeof *known)))
        return false;
    *known = *model;
    known->module = key->module;
    known->arity = key->arity;
    known->namesake = PL_lookup_hash_table(by_name, (void *)key->name);
    PL_register_atom(key->module);
    PL_register_atom(key->name);
    PL_add_hash_table(by_name, (void *)key->name, known, PL_HT_UPDATE);
    return true;
}

static bool publish(const struct indicator *key, const struct predicate *model)
{
    pthread_mutex_lock(&writing);
    bool is_added = add(key, model);
    pthread_mutex_unlock(&writing);
    return is_added || PL_resource_error("memory");
}

static bool get_text(term_t term, const char **text)
{
    size_t length = 0;
    return PL_get_nchars(term, &length, (char **)text,
                         CVT_ATOMIC | CVT_WRITE | REP_UTF8 | BUF_STACK | CVT_EXCEPTION);
}

/* leave_out(+Indicator, +IsHidden) */
static foreign_t leave_out(term_t indicator, term_t hidden)
{
    struct indicator key;
    int is_hidden = 0;
    return read_indicator(indicator, &key) && PL_get_bool_ex(hidden, &is_hidden) &&
           publish(&key, &(struct predicate){.is_hidden = is_hidden});
}

/* declare(+Indicator, +Module, +Name, +Det, +File, +Line, +IsWrapped) */
static foreign_t declare(term_t arguments, int arity, void *context)
{
    (void)arity, (void)context;
    struct indicator key;
    struct foldt_procedure_facts_ facts = {0};
    int det = 0, is_wrapped = 0;
    if (!read_indicator(arguments, &key) || !get_text(arguments + 1, &facts.def_module) ||
        !get_text(arguments + 2, &facts.name) || !PL_get_integer_ex(arguments + 3, &det) ||
        !get_text(arguments + 4, &facts.file) || !PL_get_integer_ex(arguments + 5, &facts.line) ||
        !PL_get_bool_ex(arguments + 6, &is_wrapped))
        return false;
    facts.arity = (int32_t)key.arity;
    facts.det = (uint16_t)det;
    struct predicate model = {.probes = declare_predicate(&facts), .is_wrapped = is_wrapped};
    model.is_traced = model.probes.site != 0;
    return publish(&key, &model);
}

/* is_known(+Indicator, -IsTraced) */
static foreign_t is_known(term_t indicator, term_t traced)
{
    struct indicator key;
    const struct predicate *known = read_indicator(indicator, &key) ? find(&key) : NULL;
    return known && PL_unify_bool(traced, known->is_traced);
}

/* declare_call(+Indicator, +File, +Line, -Mark) */
static foreign_t declare_call(term_t indicator, term_t file, term_t line, term_t mark)
{
    const struct predicate *callee = predicate_of(indicator);
    const char *path = NULL;
    int number = 0;
    return callee && callee->is_traced && get_text(file, &path) &&
           PL_get_integer_ex(line, &number) &&
           PL_unify_int64(mark, declare_call_site(&callee->probes, path, number));
}

/* remark(+Text) */
static foreign_t remark(term_t term)
{
    const char *text = NULL;
    if (!get_text(term, &text))
        return false;
    declare_remark(text);
    return true;
}

static foreign_t is_heard(void)
{
    return declared_are_heard();
}

static foreign_t wants_call_sites(void)
{
    return declared_want_call_sites();
}

void predicates_install(void)
{
    by_name = PL_new_hash_table(1024, NULL);
    qualified = PL_new_functor(PL_new_atom(":"), 2);
    PL_register_foreign_in_module(TRACER, "leave_out", 2, leave_out, 0);
    PL_register_foreign_in_module(TRACER, "declare", 7, declare, PL_FA_VARARGS);
    PL_register_foreign_in_module(TRACER, "is_known", 2, is_known, 0);
    PL_register_foreign_in_module(TRACER, "declare_call", 4, declare_call, 0);
    PL_register_foreign_in_module(TRACER, "remark", 1, remark, 0);
    PL_register_foreign_in_module(TRACER, "is_heard", 0, is_heard, 0);
    PL_register_foreign_in_module(TRACER, "wants_call_sites", 0, wants_call_sites, 0);
}
