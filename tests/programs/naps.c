/* Calls nap() 200 times, and prints the nanoseconds of each, as measured inside and outside. Two of
 * the calls are long, and the longest comes from late(). Another thread calls it too, and jumps
 * out. */
#include <pthread.h>
#include <setjmp.h>
#include <stdio.h>
#include <time.h>

#include "witness.h"

static long inside;
static jmp_buf out;

UNTRACED static long now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1000000000 + time.tv_nsec;
}

TRACED static void nap(unsigned microseconds)
{
    long start = now();
    usleep(microseconds);
    inside = now() - start;
}

UNTRACED static void time_nap(unsigned microseconds)
{
    long start = now();
    nap(microseconds);
    printf("%ld %ld\n", inside, now() - start);
}

TRACED static void late(void)
{
    time_nap(400000);
    __asm__ volatile("");
}

TRACED static void leap(void)
{
    usleep(5000);
    longjmp(out, 1);
}

TRACED static void *jumper(void *unused)
{
    if (!setjmp(out))
        leap();
    return unused;
}

int main(void)
{
    pthread_t thread;
    pthread_create(&thread, NULL, jumper, NULL);
    for (unsigned i = 0; i < 199; i++)
        time_nap(i == 50 ? 30000 : i);
    late();
    pthread_join(thread, NULL);
    exit(0);
}
