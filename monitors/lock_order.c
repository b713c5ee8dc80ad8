/* The events are those of `foldt cc --with=locks`. A thread that wants a lock waits for one that
 * holds it, unless both only read. A cycle of such waits can deadlock. */
#include "notes.h"

typedef struct lock {
    uint64_t address;
    const char *name, *noun;
    foldt_map later; /* an order for each lock that has been taken while this one was held */
    uint32_t holder;
    bool is_fair, is_written; /* if both, a reader may queue behind a waiting writer */
    /* How the last search reached this lock: [0] for writing, [1] for reading. */
    struct visit {
        uint64_t search;
        const struct order *by;
        const struct visit *from;
    } visits[2];
} lock;

/* One thread's taking of a lock. */
typedef struct {
    lock *lock;
    bool reads;
    const char *line;
    uint64_t times;
} use;

typedef struct order {
    use held, wanted;
    uint32_t stack, thread;
} order;

typedef struct {
    bool is_replaced; /* the executable's wrappers see every call; a library's are repeats */
    bool is_announced, would_announce;
} process;

typedef struct {
    foldt_map locks, processes, notes;
    foldt_map held; /* for each thread, a use of each lock that it holds */
    foldt_stacks stacks;
    uint64_t lock_count, takings, orders, searches;
} accumulator;

static bool waits_for(use wanted, use held)
{
    return !wanted.reads || !held.reads || (held.lock->is_fair && held.lock->is_written);
}

/* Searches the known orders for a chain of waits from `last->wanted` back to `last->held`.
 * Returns the chain's last visit, or NULL. */
static const struct visit *find_cycle(accumulator *acc, const order *last)
{
    foldt_array queue = {0};
    struct visit *start = &last->wanted.lock->visits[last->wanted.reads], *end = NULL;
    *start = (struct visit){++acc->searches, last, NULL};
    *foldt_array_at(&queue, 0, struct visit *) = start;
    for (size_t next = 0, length = 1; next < length && !end; next++) {
        const struct visit *here = *foldt_array_at(&queue, next, struct visit *);
        FOLDT_EACH (entry, &here->by->wanted.lock->later) {
            const order *step = entry.value;
            struct visit *there = &step->wanted.lock->visits[step->wanted.reads];
            if (there->search == acc->searches || !waits_for(here->by->wanted, step->held))
                continue;
            *there = (struct visit){acc->searches, step, here};
            if (step->wanted.lock != last->held.lock)
                *foldt_array_at(&queue, length++, struct visit *) = there;
            else if (waits_for(step->wanted, last->held))
                end = there;
        }
    }
    foldt_free(queue.items);
    return end;
}

static const char *describe(use one)
{
    const char *name = one.lock->name ? one.lock->name : foldt_format("%#lx", one.lock->address);
    const char *mode = one.reads ? " for reading" : "";
    return one.line ? foldt_format("%s%s (%s)", name, mode, one.line)
                    : foldt_format("%s%s", name, mode);
}

static bool refuse_cycle(accumulator *acc, const order *last, const struct visit *end)
{
    const char *story = "";
    for (; end->from; end = end->from)
        story = foldt_format("; thread %u took %s while it held %s, at %s%s", end->by->thread,
                             describe(end->by->wanted), describe(end->by->held),
                             foldt_stack_text(&acc->stacks, end->by->stack), story);
    return foldt_fail("this can deadlock: thread %u takes %s %s while it holds %s, at %s%s",
                      last->thread, last->wanted.lock->noun, describe(last->wanted),
                      describe(last->held), foldt_stack_text(&acc->stacks, last->stack), story);
}

static bool note_orders(accumulator *acc, const foldt_event *event, const foldt_map *held,
                        use wanted)
{
    FOLDT_EACH (entry, held) {
        use first = *(use *)entry.value;
        uintptr_t key = (uintptr_t)wanted.lock | (uintptr_t)(first.reads << 1 | wanted.reads);
        if (foldt_map_find(&first.lock->later, key))
            continue;
        order last = {first, wanted, foldt_stack_number(&acc->stacks, event), foldt_thread(event)};
        const struct visit *end = find_cycle(acc, &last);
        if (end)
            return refuse_cycle(acc, &last, end);
        *foldt_map_at(&first.lock->later, key, order) = last;
        acc->orders++;
    }
    return true;
}

/* A writer that locks again gets an error, and a recursive mutex lets its owner pass. */
static bool waits_for_itself(const char *mode, use wanted, const use *held)
{
    return strcmp(mode, "owned") == 0 ||
           (held && (strcmp(mode, "spin") == 0 || (held->reads && waits_for(wanted, *held))));
}

static const char *kept_text(const foldt_event *event, const char *name)
{
    const char *text = value_of(event, name)->text;
    return *text ? foldt_intern(text) : NULL;
}

/* A trylock cannot wait, and a timedlock not for ever. */
static bool take(accumulator *acc, const foldt_event *event, lock *own, const char *mode)
{
    const char *name = foldt_event_name(event);
    use wanted = {own, strstr(mode, "read") != NULL, kept_text(event, "line"), 0};
    own->name = own->name ? own->name : kept_text(event, "name");
    own->noun =
        wanted.reads || strcmp(mode, "write") == 0 || strcmp(mode, "spin") == 0 ? "lock" : "mutex";
    own->is_fair |= strcmp(mode, "fair read") == 0;
    own->is_written |= !wanted.reads;
    foldt_map *held = foldt_map_at(&acc->held, foldt_thread(event), foldt_map);
    use *earlier = foldt_map_find(held, own);
    bool counts = foldt_is_under(event);
    if (counts && strcmp(name, "lock") == 0 && waits_for_itself(mode, wanted, earlier))
        return foldt_fail(
            "this can deadlock: thread %u takes %s %s while it already holds %s, at %s",
            foldt_thread(event), own->noun, describe(wanted), earlier ? describe(*earlier) : "it",
            foldt_stack_text(&acc->stacks, foldt_stack_number(&acc->stacks, event)));
    if (counts && !earlier && strcmp(name, "trylock") != 0 &&
        !note_orders(acc, event, held, wanted))
        return false;
    if (!earlier)
        *(earlier = foldt_map_at(held, own, use)) = wanted;
    earlier->times++;
    own->holder = foldt_thread(event);
    acc->takings += counts;
    return true;
}

/* A lock may be released by a thread other than its holder. */
static void release(accumulator *acc, uint32_t thread, lock *own)
{
    foldt_map *held = foldt_map_at(&acc->held, thread, foldt_map);
    if (!foldt_map_find(held, own))
        held = foldt_map_at(&acc->held, own->holder, foldt_map);
    use *earlier = foldt_map_find(held, own);
    if (earlier && --earlier->times == 0)
        foldt_map_remove(held, own);
}

/* Returns false for an event that only repeats another. */
static bool note_process(accumulator *acc, const foldt_event *event, bool is_announcement)
{
    process *own = foldt_map_at(&acc->processes, foldt_process(event), process);
    const char *via = value_of(event, "via")->text, *unseen = value_of(event, "unseen")->text;
    bool is_replacement = strcmp(via, "process") == 0;
    if (is_replacement && !own->is_replaced)
        foldt_map_remove(&acc->held, foldt_thread(event));
    own->is_replaced = is_replacement || (own->is_replaced && !is_announcement);
    own->would_announce |= *via != '\0';
    own->is_announced |= is_announcement;
    if (*unseen)
        note(&acc->notes, foldt_format("%s is defined by the executable itself, or not exported "
                                       "from it, so not all its calls were seen",
                                       unseen));
    return is_replacement || !own->is_replaced;
}

static bool collect(const foldt_event *event, accumulator *acc)
{
    uint64_t identity = value_of(event, "identity")->natural;
    const foldt_term *address = value_of(event, "mutex");
    const char *name = foldt_event_name(event), *mode = value_of(event, "mode")->text;
    if (strcmp(name, "locks watched") == 0)
        note_process(acc, event, true);
    if (!identity || address->kind != FOLDT_TERM_POINTER || !note_process(acc, event, false))
        return true;
    /* A spin lock has no room for a number, and goes by its address. */
    if (strcmp(mode, "spin") == 0)
        identity ^= (uint64_t)foldt_process(event) * UINT64_C(0x9e3779b97f4a7c15);
    if (strcmp(name, "new lock") == 0) {
        foldt_map_remove(&acc->locks, identity);
        return true;
    }
    lock **known = foldt_map_at(&acc->locks, identity, lock *);
    acc->lock_count += !*known;
    lock *own = *known = *known ? *known : foldt_alloc(sizeof *own);
    own->address = address->natural;
    if (strcmp(name, "unlock") != 0)
        return take(acc, event, own, mode);
    release(acc, foldt_thread(event), own);
    return true;
}

/* An unlock may have been lost. */
static void gap(accumulator *acc, uint64_t lost)
{
    (void)lost;
    acc->held = (foldt_map){0};
    note(&acc->notes, "events were lost, so some orders may not have been seen");
}

static void note_extent(accumulator *acc)
{
    bool is_late = !foldt_fold_has_start(), is_announced = false;
    FOLDT_EACH (entry, &acc->processes) {
        const process *own = entry.value;
        is_announced |= own->is_announced;
        is_late |= own->is_replaced && !own->is_announced;
        if (foldt_fold_has_start() && own->would_announce && !own->is_replaced &&
            !own->is_announced)
            note(&acc->notes, "only the locking in some libraries was seen; link the executable "
                              "with \"foldt cc --with=locks\"");
    }
    if (is_announced)
        note_other_processes(&acc->notes, foldt_map_size(&acc->processes), "--with=locks");
    if (is_late)
        note(&acc->notes, "orders from before this fold began were not seen");
    else if (foldt_map_size(&acc->processes) == 0 &&
             (foldt_fold_has_end() || foldt_fold_processes() > 0))
        note(
            &acc->notes,
            "no lock was seen; link the program with \"foldt cc --with=locks\", or run it with -P");
}

static void post_process(accumulator *acc, foldt_result *result)
{
    foldt_result_value(result, "mutexes", FOLDT_VALUE(acc->lock_count));
    foldt_result_value(result, "locks", FOLDT_VALUE(acc->takings));
    foldt_result_value(result, "orders", FOLDT_VALUE(acc->orders));
    note_extent(acc);
    show_notes(&acc->notes, result);
}

FOLDT_MONITOR(
    lock_order, accumulator, collect, .gap = gap, .post_process = post_process,
    .ports = FOLDT_PORTS(FOLDT_USER), .ordered = true, .sees_all = true,
    .sums = FOLDT_LIST("locks"),
    .help = "fails when locks are taken in orders that could deadlock; link with --with=locks");
