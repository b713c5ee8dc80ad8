/* Progress reports. */
#include "base/progress.h"

#include <foldt/foldt.h>
#include <glib.h>

/* In microseconds. */
#define FIRST_DELAY 500000
#define PERIOD 100000

static void (*progress_handler)(uint64_t done, uint64_t total);
static __thread int64_t due;
static __thread bool shown;

void foldt_on_progress(void (*handler)(uint64_t done, uint64_t total))
{
    progress_handler = handler;
}

void progress_report(uint64_t done, uint64_t total)
{
    if (!progress_handler || done == 0)
        return;
    int64_t now = g_get_monotonic_time();
    due = due ? due : now + FIRST_DELAY;
    if (now < due)
        return;
    due = now + PERIOD;
    shown = true;
    progress_handler(done, total);
}

void progress_withdraw(void)
{
    if (shown && progress_handler)
        progress_handler(0, 0);
    shown = false;
    due = 0;
}
