/* Chooses the clock by which a program tells the time of its events. */
#include "live/clock.h"

#include <glib.h>
#include <ringbuf/sys.h>

#ifdef __x86_64__

#define MEASURING 4000 /* in microseconds */

struct reading_of_both {
    uint64_t ticks, nanoseconds;
};

/* Of several tries, the one that nothing has interrupted. */
static struct reading_of_both read_both(void)
{
    struct reading_of_both best = {0};
    for (uint64_t tries = 0, least = UINT64_MAX; tries < 16; tries++) {
        uint64_t before = __builtin_ia32_rdtsc(), now = monotonic_ns(),
                 taken = __builtin_ia32_rdtsc() - before;
        if (taken < least)
            best = (struct reading_of_both){before + taken / 2, now};
        least = MIN(least, taken);
    }
    return best;
}

#endif

/* The kernel uses the counter only if it is steady, and the same on every core. */
struct area_clock clock_choose(void)
{
#ifdef __x86_64__
    g_autofree char *source = NULL;
    g_file_get_contents("/sys/devices/system/clocksource/clocksource0/current_clocksource", &source,
                        NULL, NULL);
    if (g_strcmp0(source, "tsc\n") == 0) {
        struct reading_of_both first = read_both();
        g_usleep(MEASURING);
        struct reading_of_both last = read_both();
        unsigned __int128 scaled = (unsigned __int128)(last.nanoseconds - first.nanoseconds) << 32;
        return (struct area_clock){last.ticks, (uint64_t)(scaled / (last.ticks - first.ticks))};
    }
#endif
    return (struct area_clock){monotonic_ns(), 0};
}
