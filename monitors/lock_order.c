/* The events are those of `foldt cc --with=locks`. */
#include <foldt/monitor.h>
#include <string.h>

typedef struct {
    uint32_t stack, thread;
} witness;

typedef struct mutex {
    uint64_t address;
    foldt_map later; /* a witness for each mutex that has been taken while this one was held */
    uint64_t search; /* the last that has reached it */
    const struct mutex *reached_from;
    uint32_t holder;
} mutex;

typedef struct {
    foldt_map mutexes;
    foldt_map held; /* for each thread, how often it holds each mutex */
    foldt_stacks stacks;
    uint64_t locks, orders, searches;
} accumulator;

static bool leads_to(accumulator *acc, mutex *from, const mutex *goal)
{
    foldt_array queue = {0};
    *foldt_array_at(&queue, 0, mutex *) = from;
    from->search = ++acc->searches;
    for (size_t next = 0, length = 1; next < length && goal->search != acc->searches; next++) {
        const mutex *here = *foldt_array_at(&queue, next, mutex *);
        FOLDT_EACH (entry, &here->later) {
            mutex *there = (mutex *)entry.key;
            if (there->search == acc->searches)
                continue;
            there->search = acc->searches;
            there->reached_from = here;
            *foldt_array_at(&queue, length++, mutex *) = there;
        }
    }
    foldt_free(queue.items);
    return goal->search == acc->searches;
}

static bool refuse(accumulator *acc, const foldt_event *event, const mutex *wanted,
                   const mutex *held)
{
    const char *story = "";
    for (const mutex *second = held; second != wanted; second = second->reached_from) {
        const witness *seen = foldt_map_find(&second->reached_from->later, second);
        story = foldt_format("; thread %u took %#lx while it held %#lx, at %s%s", seen->thread,
                             second->address, second->reached_from->address,
                             foldt_stack_text(&acc->stacks, seen->stack), story);
    }
    return foldt_fail("this can deadlock: thread %u takes mutex %#lx while it holds %#lx, at %s%s",
                      foldt_thread(event), wanted->address, held->address,
                      foldt_stack_text(&acc->stacks, foldt_stack_number(&acc->stacks, event)),
                      story);
}

static bool note_order(accumulator *acc, const foldt_event *event, const foldt_map *held,
                       mutex *wanted)
{
    FOLDT_EACH (entry, held) {
        mutex *first = (mutex *)entry.key;
        if (foldt_map_find(&first->later, wanted))
            continue;
        if (leads_to(acc, wanted, first))
            return refuse(acc, event, wanted, first);
        *foldt_map_at(&first->later, wanted, witness) =
            (witness){foldt_stack_number(&acc->stacks, event), foldt_thread(event)};
        acc->orders++;
    }
    return true;
}

/* Another thread may unlock it than the one that has locked it. */
static void release(accumulator *acc, uint32_t thread, mutex *lock)
{
    foldt_map *held = foldt_map_at(&acc->held, thread, foldt_map);
    if (!foldt_map_find(held, lock))
        held = foldt_map_at(&acc->held, lock->holder, foldt_map);
    uint64_t *times = foldt_map_find(held, lock);
    if (times && --*times == 0)
        foldt_map_remove(held, lock);
}

/* A trylock cannot wait, and nor can a mutex's owner. */
static bool collect(const foldt_event *event, accumulator *acc)
{
    uint64_t identity = foldt_variable_named(foldt_args(event), "identity")->natural;
    const foldt_term *address = foldt_variable_named(foldt_args(event), "mutex");
    if (!identity || address->kind != FOLDT_TERM_POINTER)
        return true;
    mutex **known = foldt_map_at(&acc->mutexes, identity, mutex *),
          *lock = *known = *known ? *known : foldt_alloc(sizeof *lock);
    lock->address = address->natural;
    if (strcmp(foldt_event_name(event), "unlock") == 0) {
        release(acc, foldt_thread(event), lock);
        return true;
    }
    foldt_map *held = foldt_map_at(&acc->held, foldt_thread(event), foldt_map);
    if (strcmp(foldt_event_name(event), "lock") == 0 && !foldt_map_find(held, lock) &&
        !note_order(acc, event, held, lock))
        return false;
    ++*foldt_map_at(held, lock, uint64_t);
    lock->holder = foldt_thread(event);
    acc->locks++;
    return true;
}

/* An unlock may have been lost. */
static void gap(accumulator *acc, uint64_t lost)
{
    (void)lost;
    acc->held = (foldt_map){0};
}

static void post_process(accumulator *acc, foldt_result *result)
{
    if (acc->locks == 0)
        foldt_notice("no mutex was locked; was the program linked with \"foldt cc --with=locks\"?");
    foldt_result_value(result, "mutexes", FOLDT_VALUE(foldt_map_size(&acc->mutexes)));
    foldt_result_value(result, "locks", FOLDT_VALUE(acc->locks));
    foldt_result_value(result, "orders", FOLDT_VALUE(acc->orders));
}

FOLDT_MONITOR(
    lock_order, accumulator, collect, .gap = gap, .post_process = post_process,
    .ports = FOLDT_PORTS(FOLDT_USER), .ordered = true,
    .help = "fails when mutexes are taken in orders that could deadlock; link with --with=locks");
