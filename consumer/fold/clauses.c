/* The clauses of <foldt/script.h>. */
#include <foldt/script.h>
#include <inttypes.h>
#include <string.h>

#include "base/text.h"
#include "fold/instance.h"

#define IS_KNOWN (UINT32_C(1) << 31)

struct foldt_clause {
    struct foldt_place *places;
    foldt_array ports; /* for each procedure, a bit for each port and IS_KNOWN */
    foldt_map hiders;  /* the names of attributes that parameters may hide */
    uint64_t undecided;
};

#define EACH_PLACE(place, clause) \
    for (const struct foldt_place *place = (clause)->places; place->glob; place++)

/* Each slice, and the copy that looks ahead, run `initialize` again. */
static struct monitor *monitor_being_set_up(void)
{
    struct monitor *monitor = current_instance()->monitor;
    return !monitor->query && current_instance() == &monitor->main ? monitor : NULL;
}

static bool names_procedures(const struct foldt_place *place)
{
    return place->port != FOLDT_USER && strcmp(place->glob, "*") != 0;
}

/* The length of the glob in GLOB@FILE. Prolog has predicates such as @</2. */
static size_t glob_length(const struct foldt_place *place)
{
    const char *at = place->port == FOLDT_USER ? NULL : strchr(place->glob, '@');
    bool has_file =
        at && at > place->glob && (g_ascii_isalnum(at[1]) || at[1] == '*' || at[1] == '/');
    return has_file ? (size_t)(at - place->glob) : strlen(place->glob);
}

foldt_clause *foldt_clause_new(const struct foldt_place *places)
{
    size_t count = 0;
    while (places[count].glob)
        count++;
    foldt_clause *clause = foldt_alloc(sizeof *clause);
    clause->places = foldt_alloc((count + 1) * sizeof *places);
    struct monitor *monitor = monitor_being_set_up();
    for (size_t i = 0; i < count; i++) {
        g_autofree char *glob = g_strndup(places[i].glob, glob_length(&places[i]));
        clause->places[i] = (struct foldt_place){places[i].port, foldt_intern(glob)};
        if (monitor && strcmp(glob, places[i].glob) != 0)
            g_ptr_array_add(monitor->patches, g_strdup(places[i].glob));
        if (monitor && names_procedures(&clause->places[i]))
            foldt_add_procedures(glob);
        else if (monitor)
            monitor->collects_all = true;
    }
    return clause;
}

/* Only a procedure that is named in full must have the value. */
static void want(const foldt_clause *clause, struct monitor *monitor, struct wanted_value model)
{
    EACH_PLACE (place, clause) {
        struct wanted_value value = model;
        value.glob = names_procedures(place) ? (char *)place->glob : NULL;
        value.ports = 1U << place->port;
        value.origin = strpbrk(place->glob, "*?") ? NULL : model.origin;
        attribute_set_add_value(&monitor->wanted, value);
    }
}

void foldt_clause_reads(foldt_clause *clause, const char *expression)
{
    struct monitor *monitor = monitor_being_set_up();
    if (!monitor)
        return;
    const GPtrArray *origins = monitor->spec.origins;
    unsigned index = monitor->declared_reads++;
    want(clause, monitor,
         (struct wanted_value){(char *)expression, .origin = origins && index < origins->len
                                                                 ? origins->pdata[index]
                                                                 : NULL});
}

void foldt_clause_may_read(foldt_clause *clause, const char *name)
{
    struct monitor *monitor = monitor_being_set_up();
    foldt_map_at(&clause->hiders, foldt_intern(name), bool);
    if (monitor)
        want(clause, monitor, (struct wanted_value){(char *)name, .if_parameter = true});
}

void foldt_clause_wants(foldt_clause *clause, unsigned attribute)
{
    EACH_PLACE (place, clause)
        foldt_want_only(attribute, place->port == FOLDT_USER ? NULL : place->glob);
}

bool foldt_has_parameter(const foldt_procedure *proc, const char *name)
{
    return procedure_has_parameter(proc, name);
}

/* Whoever writes a glob may not know every function's parameters. */
static void tell_of_hidden(foldt_clause *clause, const foldt_procedure *proc)
{
    FOLDT_EACH (entry, &clause->hiders) {
        bool *is_told = entry.value;
        if (*is_told || !procedure_has_parameter(proc, entry.text))
            continue;
        *is_told = true;
        g_autofree char *label = text_printable(foldt_label(proc));
        foldt_notice("%s has a parameter %s, which hides the attribute; event.%s reaches that",
                     label, entry.text, entry.text);
    }
}

static uint32_t ports_of(foldt_clause *clause, const foldt_procedure *proc)
{
    uint32_t ports = IS_KNOWN;
    EACH_PLACE (place, clause) {
        if (place->port == FOLDT_USER || !procedure_matches(proc, FOLDT_LIST(place->glob)))
            continue;
        ports |= 1U << place->port;
        if (strpbrk(place->glob, "*?"))
            tell_of_hidden(clause, proc);
    }
    return ports;
}

bool foldt_clause_has(foldt_clause *clause, const foldt_event *event)
{
    if (foldt_port(event) == FOLDT_USER) {
        EACH_PLACE (place, clause) {
            if (place->port == FOLDT_USER &&
                g_pattern_match_simple(place->glob, foldt_event_name(event)))
                return true;
        }
        return false;
    }
    uint32_t *ports = foldt_array_at(&clause->ports, foldt_proc(event)->id, uint32_t);
    if (!*ports)
        *ports = ports_of(clause, foldt_proc(event));
    return *ports >> foldt_port(event) & 1;
}

bool foldt_clause_holds(foldt_clause *clause, foldt_datum condition)
{
    condition = foldt_truth(condition);
    clause->undecided += !condition.kind;
    return condition.kind && condition.integer;
}

void foldt_clause_conclude(const foldt_clause *clause, foldt_result *result)
{
    if (clause->undecided)
        foldt_result_fail(result,
                          "%" PRIu64 " event%s could not be checked, as a value was not live",
                          clause->undecided, clause->undecided == 1 ? "" : "s");
}
