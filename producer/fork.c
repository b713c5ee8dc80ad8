/* Every module has these fork handlers; the first to run does the work. */
#include "fork.h"

#include <ringbuf/sys.h>

#include "thread.h"

/* The consumer must have seen the stack before the child writes. */
static void before_fork(void)
{
    struct ring *ring = foldt_monitored_ring();
    struct area *area = foldt_area();
    if (!ring || !area)
        return;
    if (!ring->fork_token) {
        ring->fork_token = atomic_fetch_add(&area->forks, 1) + 1;
        foldt_put(record_note(NOTE_FORK, ring->fork_token));
        foldt_ask(REQUEST_DRAIN, 0);
    }
    foldt_fork_token = ring->fork_token;
}

static void after_fork_in_parent(void)
{
    if (foldt_ring && foldt_fork_token)
        foldt_ring->fork_token = 0;
    foldt_fork_token = 0;
}

static void after_fork_in_child(void)
{
    /* Another handler's events may have brought the child its own ring, which is found again. */
    foldt_ring = NULL;
    foldt_monitored_ring();
}

void foldt_follow_forks(void)
{
    SYS(madvise, &foldt_offsets, sizeof foldt_offsets, MADV_WIPEONFORK);
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}
