/* relay PAIRS MICROSECONDS: pairs of threads that work in turn, each for so long at a time, like
 * those of a server. It prints the kernel's account of each function, in nanoseconds. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#define UNTRACED __attribute__((no_instrument_function))
#define APART __attribute__((noinline))

static _Atomic long worked, passed;
static long turn_ns, end;

UNTRACED static long now(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return time.tv_sec * 1000000000 + time.tv_nsec;
}

APART static void work(void)
{
    long start = now(CLOCK_THREAD_CPUTIME_ID);
    for (long until = now(CLOCK_MONOTONIC) + turn_ns; now(CLOCK_MONOTONIC) < until;)
        continue;
    worked += now(CLOCK_THREAD_CPUTIME_ID) - start;
}

APART static int pass(int peer)
{
    long start = now(CLOCK_THREAD_CPUTIME_ID);
    char baton = 0;
    int goes_on = send(peer, &baton, 1, MSG_NOSIGNAL) == 1 && read(peer, &baton, 1) == 1;
    passed += now(CLOCK_THREAD_CPUTIME_ID) - start;
    return goes_on;
}

static void *take_turns(void *argument)
{
    int peer = *(int *)argument;
    while (now(CLOCK_MONOTONIC) < end && pass(peer))
        work();
    close(peer);
    return NULL;
}

int main(int argc, char **argv)
{
    static int sockets[64];
    static pthread_t threads[64];
    long count = argc == 3 ? 2 * strtol(argv[1], NULL, 10) : 0;
    if (count < 2 || count > 64)
        return 2;
    turn_ns = 1000 * strtol(argv[2], NULL, 10);
    end = now(CLOCK_MONOTONIC) + 2000000000;
    for (long i = 0; i < count; i += 2) {
        char baton = 0;
        if (socketpair(AF_UNIX, SOCK_STREAM, 0, sockets + i) != 0)
            return 1;
        pthread_create(&threads[i], NULL, take_turns, &sockets[i]);
        if (read(sockets[i + 1], &baton, 1) != 1) /* which leaves one baton for the two */
            return 1;
        pthread_create(&threads[i + 1], NULL, take_turns, &sockets[i + 1]);
    }
    for (long i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
    printf("work %ld\npass %ld\n", worked, passed);
}
