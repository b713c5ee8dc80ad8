/* storm SIGNALS MICROSECONDS [jump]: an instrumented handler with that period, or for zero when
 * someone else sends the signal. Now and then it is long enough to fill the stage, and with "jump"
 * now and then never returns. Prints its own counts. */
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <sys/time.h>

#include "witness.h"

static volatile long handled, inner_calls, outer_calls, jumps, wanted;
static volatile int jumping;
static sigjmp_buf out;

TRACED static void inner(void)
{
    inner_calls++;
}

TRACED static void handler(int number)
{
    (void)number;
    for (int i = ++handled % 4 ? 2 : 1500; i > 0; i--)
        inner();
    if (handled == wanted)
        signal(SIGALRM, SIG_IGN);
    if (jumping && handled % 2) {
        jumps++;
        siglongjmp(out, 1);
    }
}

TRACED static void outer(void)
{
    outer_calls++;
}

int main(int argc, char **argv)
{
    wanted = strtol(argv[1], NULL, 10);
    const struct timeval period = {0, strtol(argv[2], NULL, 10)};
    jumping = argc > 3;
    signal(SIGALRM, handler);
    if (!sigsetjmp(out, 1))
        setitimer(ITIMER_REAL, &(struct itimerval){period, period}, NULL);
    while (handled < wanted)
        outer();
    printf("%ld %ld %ld %ld\n", handled, inner_calls, outer_calls, jumps);
    return 0;
}
