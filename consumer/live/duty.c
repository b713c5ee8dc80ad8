/* The phases of a duty cycle. */
#include "live/duty.h"

#include <ringbuf/record.h>

void duty_update(struct duty *duty)
{
    if (!duty->period)
        return;
    int64_t now = g_get_monotonic_time();
    *(duty->phase == DUTY_TRACING ? &duty->time.traced_ns : &duty->time.dormant_ns) +=
        1000 * (now - duty->counted_to);
    duty->counted_to = now;
    if (duty->phase == DUTY_TRACING && now - duty->window_start >= duty->window)
        duty->phase = DUTY_DRAINING;
}

static struct delivery end_thread(struct duty *duty, struct rings *rings, unsigned index,
                                  int process)
{
    struct slot *slot = slot_at(rings, index);
    if (slot->process != process && !duty->has_told_of_children)
        sites_warn(rings->sites, "--duty attaches again to the program alone, and not to the "
                                 "processes that it has started; attach to each of those");
    duty->has_told_of_children |= slot->process != process;
    slot->open = false;
    rings->open_count--;
    return (struct delivery){DELIVERY_THREAD_END, index, slot->process, slot->thread_id, {0}};
}

struct delivery duty_close_window(struct duty *duty, struct rings *rings, int process)
{
    for (unsigned i = 0; i < rings->slots->len; i++) {
        if (slot_at(rings, i)->open)
            return end_thread(duty, rings, i, process);
    }
    /* A note needs a thread, which has no events and so gets no number. */
    bool has_paused = duty->phase == DUTY_PAUSING;
    duty->phase = has_paused ? DUTY_DORMANT : DUTY_PAUSING;
    rings->buffer[0] = record_note(NOTE_PAUSE, 0);
    return (struct delivery){has_paused ? DELIVERY_THREAD_END : DELIVERY_RECORDS,
                             .process = process, .records = {rings->buffer, !has_paused}};
}

int64_t duty_rest(const struct duty *duty)
{
    return duty->window_start + duty->period - duty->counted_to;
}

void duty_open_window(struct duty *duty)
{
    duty_update(duty);
    duty->phase = DUTY_TRACING;
    duty->window_start = duty->counted_to;
}
