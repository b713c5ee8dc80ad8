/* Folds part of a batch through tupled monitors. */
#include "fold/tuple.h"

#include <string.h>

#include "base/clock.h"
#include "fold/under.h"

struct steps {
    const struct foldt_step *first;
    size_t count;
};

/* The first step at or after `rank`. */
static const struct foldt_step *seek(const struct foldt_step *steps, size_t count, size_t rank)
{
    while (count > 0) {
        size_t half = count / 2;
        bool before = step_rank(&steps[half]) < rank;
        steps += before ? half + 1 : 0;
        count = before ? count - half - 1 : half;
    }
    return steps;
}

static struct steps calls_between(const struct batch *batch, size_t from, size_t to)
{
    if (to - from == batch->count)
        return (struct steps){batch->calls, batch->call_count};
    const struct foldt_step *first = seek(batch->calls, batch->call_count, from);
    return (struct steps){first, (size_t)(seek(batch->calls, batch->call_count, to) - first)};
}

/* The events that a monitor collects. Picking them here needs no branch, unlike in `collect`. */
static struct steps pick(struct monitor *monitor, const struct batch *batch, size_t from, size_t to,
                         struct foldt_step *buffer)
{
    const uint32_t ports = monitor->ports;
    bool calls_only = ports == 1 << FOLDT_CALL;
    struct steps steps = calls_only ? calls_between(batch, from, to)
                                    : (struct steps){batch->steps + from, to - from};
    if (!calls_only && (batch->other_ports | 1 << FOLDT_CALL | 1 << FOLDT_EXIT) & ~ports) {
        size_t count = 0;
        for (size_t i = 0; i < steps.count; i++) {
            buffer[count] = steps.first[i];
            count += (ports >> (steps.first[i].bits % FOLDT_PORT_LIMIT)) & 1;
        }
        steps = (struct steps){buffer, count};
    }
    if (monitor_is_confined(monitor)) {
        size_t count = 0;
        for (size_t i = 0; i < steps.count; i++) {
            buffer[count] = steps.first[i];
            count += under_has(monitor->under, batch->public.thread_slot, steps.first[i].frame);
        }
        steps = (struct steps){buffer, count};
    }
    if (monitor->globs) {
        /* Copying starts only at the first event that is left out. */
        size_t count = 0;
        while (count < steps.count && monitor_collects(monitor, steps.first[count].frame->proc))
            count++;
        if (count == steps.count)
            return steps;
        memmove(buffer, steps.first, count * sizeof *buffer);
        for (size_t i = count + 1; i < steps.count; i++) {
            buffer[count] = steps.first[i];
            count += monitor_collects(monitor, steps.first[i].frame->proc);
        }
        steps = (struct steps){buffer, count};
    }
    return steps;
}

/* Returns the rank of the event refused, or `to`. */
static size_t fold_one(struct instance *instance, const struct batch *batch, size_t from, size_t to)
{
    struct foldt_step buffer[BATCH_EVENTS];
    struct monitor *monitor = instance->monitor;
    int64_t start = monitor->is_timed ? clock_ns() : 0;
    struct steps steps = pick(monitor, batch, from, to, buffer);
    size_t accepted = instance_fold(instance, &batch->public, steps.first, steps.count);
    monitor->nanoseconds += start ? clock_ns() - start : 0;
    return accepted < steps.count ? step_rank(&steps.first[accepted]) : to;
}

size_t tuple_fold(const GPtrArray *monitors, const struct batch *batch, size_t from, size_t to,
                  struct monitor **refuser)
{
    EACH_MONITOR (monitor, monitors) {
        size_t stop =
            monitor_is_semidet(monitor) ? fold_one(&monitor->lookahead, batch, from, to) : to;
        if (stop < to) {
            to = stop;
            *refuser = monitor;
        }
    }
    EACH_MONITOR (monitor, monitors) {
        /* If collect now refuses what the lookahead accepted (by reading a clock, say), go on. */
        for (size_t next = from; next < to;)
            next = fold_one(&monitor->main, batch, next, to) + 1;
    }
    return to;
}

void tuple_tally(const GPtrArray *monitors, struct stack_tally *tally)
{
    struct tally_counts counts = tally_empty(tally);
    if (!monitors || counts.stack_count + counts.block_count == 0)
        return;
    EACH_MONITOR (monitor, monitors) {
        int64_t start = monitor->is_timed ? clock_ns() : 0;
        monitor_tally(monitor, &counts);
        monitor->nanoseconds += start ? clock_ns() - start : 0;
    }
}
