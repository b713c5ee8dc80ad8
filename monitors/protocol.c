#include "rule.h"

typedef struct {
    uint64_t state;
    uint32_t last; /* the stack of the last call */
} progress;

typedef struct {
    rule rule;
    const char *handle_names;
    foldt_map names;     /* for each procedure, the bits that it has in the rule */
    foldt_map processes; /* of maps, from the interned text of a handle to its progress */
    foldt_stacks stacks;
    uint64_t calls;
    bool is_midway;
} accumulator;

static void initialize(accumulator *acc)
{
    if (!foldt_option("rule"))
        foldt_abort("it needs a rule, as in protocol:rule='open read* close',handle=fd");
    read_rule(&acc->rule, foldt_option("rule"));
    for (unsigned i = 0; i < acc->rule.count; i++)
        foldt_add_procedures(acc->rule.names[i]);
    acc->handle_names = foldt_option("handle");
    acc->is_midway = foldt_option_int("midway");
}

static uint64_t names_of(accumulator *acc, const foldt_procedure *proc)
{
    uint64_t *names = foldt_map_at(&acc->names, proc, uint64_t);
    for (unsigned i = *names ? RULE_NAMES : 0; i < acc->rule.count; i++)
        *names |= (uint64_t)foldt_proc_matches(proc, acc->rule.names[i]) << i;
    return *names;
}

static const foldt_term *argument_among(foldt_variables args, const char *names)
{
    for (const foldt_variable *arg = args.at; arg && arg < args.at + args.count; arg++) {
        for (const char *name = names; *name; name += strcspn(name, ",|"), name += *name != '\0') {
            if (strlen(arg->name) == strcspn(name, ",|") &&
                strncmp(name, arg->name, strlen(arg->name)) == 0)
                return &arg->value;
        }
    }
    return NULL;
}

/* A procedure without such an argument gives the handle as its result, unless it has failed.
 * Returns NULL if the event is not the one that counts. */
static const char *handle_of(const foldt_event *event, const char *names)
{
    bool is_call = foldt_port(event) == FOLDT_CALL;
    if (!names)
        return is_call ? "" : NULL;
    const foldt_term *handle = argument_among(foldt_args(event), names);
    if (is_call != (handle != NULL))
        return NULL;
    handle = handle ? handle : foldt_variable_named(foldt_args(event), "return");
    if (handle->kind == FOLDT_TERM_UNBOUND)
        foldt_abort("%s has no argument %s that can be read, and no result",
                    foldt_label(foldt_proc(event)), names);
    bool has_failed = handle->kind == FOLDT_TERM_POINTER
                          ? !handle->natural
                          : handle->kind == FOLDT_TERM_INT && handle->integer < 0;
    return !is_call && has_failed ? NULL : foldt_term_text(event, handle);
}

/* A handle that was in use before a gap, or before a fold that starts midway, may be at any point
 * of the rule. */
static bool collect(const foldt_event *event, accumulator *acc)
{
    const char *handle = handle_of(event, acc->handle_names);
    if (!handle)
        return true;
    foldt_map *handles = foldt_map_at(&acc->processes, foldt_process(event), foldt_map);
    progress *own = foldt_map_at(handles, foldt_intern(handle), progress);
    uint64_t state = own->state ? own->state : acc->is_midway ? UINT64_MAX : acc->rule.start;
    uint64_t next = advance(&acc->rule, state, names_of(acc, foldt_proc(event)));
    if (!next)
        return foldt_fail("%s%s%sthe rule expects %s, %s%s", *handle ? "for " : "", handle,
                          *handle ? ", " : "", expected(&acc->rule, state),
                          own->state ? "after " : "at first",
                          own->state ? foldt_stack_text(&acc->stacks, own->last) : "");
    *own = (progress){next, foldt_stack_number(&acc->stacks, event)};
    acc->calls++;
    return true;
}

static void gap(accumulator *acc, uint64_t lost)
{
    (void)lost;
    acc->processes = (foldt_map){0};
    acc->is_midway = true;
}

static void post_process(accumulator *acc, foldt_result *result)
{
    for (unsigned i = 0; i < acc->rule.count; i++) {
        uint32_t id = 1;
        while (foldt_proc_by_id(id) &&
               !foldt_proc_matches(foldt_proc_by_id(id), acc->rule.names[i]))
            id++;
        if (!foldt_proc_by_id(id))
            foldt_result_fail(result, "%s is in the rule, but is no traced procedure",
                              acc->rule.names[i]);
    }
    foldt_result_value(result, "calls", FOLDT_VALUE(acc->calls));
    foldt_table *unfinished =
        foldt_result_table(result, "unfinished", "handle", "expects", "after");
    FOLDT_EACH (process, &acc->processes) {
        FOLDT_EACH (handle, (foldt_map *)process.value) {
            const progress *own = handle.value;
            if (!(own->state & RULE_END))
                foldt_row(unfinished, handle.text, expected(&acc->rule, own->state),
                          foldt_stack_text(&acc->stacks, own->last));
        }
    }
}

FOLDT_MONITOR(protocol, accumulator, collect, .initialize = initialize, .gap = gap,
              .post_process = post_process, .sums = FOLDT_LIST("calls"),
              .ports = FOLDT_PORTS(FOLDT_CALL, FOLDT_EXIT), .ordered = true,
              .help = "fails at a call that breaks a rule of order, for each handle",
              .options = FOLDT_OPTIONS(
                  {"rule", NULL, "such as \"open (read | write)* close\", which may repeat"},
                  {"handle", NULL, "the names of the argument that tells one handle from another"},
                  {"midway", "0",
                   "1 if handles may be in use already, as under attach or in a slice"}));
