/* Chooses the clock for events' times. */
#include "live/clock.h"

#include <glib.h>
#include <ringbuf/sys.h>

#ifdef __x86_64__

#define CALIBRATION_US 4000

struct clock_pair {
    uint64_t ticks, nanoseconds;
};

/* Keeps the quickest of several tries, which is the least likely to have been interrupted. */
static struct clock_pair read_both(void)
{
    struct clock_pair best = {0};
    for (uint64_t tries = 0, least = UINT64_MAX; tries < 16; tries++) {
        uint64_t before = __builtin_ia32_rdtsc(), now = monotonic_ns(),
                 taken = __builtin_ia32_rdtsc() - before;
        if (taken < least)
            best = (struct clock_pair){before + taken / 2, now};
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
        struct clock_pair first = read_both();
        g_usleep(CALIBRATION_US);
        struct clock_pair last = read_both();
        unsigned __int128 scaled = (unsigned __int128)(last.nanoseconds - first.nanoseconds) << 32;
        return (struct area_clock){last.ticks, (uint64_t)(scaled / (last.ticks - first.ticks))};
    }
#endif
    return (struct area_clock){monotonic_ns(), 0};
}
