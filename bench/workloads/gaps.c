/* gaps THREADS: beside that many idle threads, looks at the clock ten times a millisecond for a
 * second, and prints the longest gap in microseconds. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

static void *idle(void *unused)
{
    pause();
    return unused;
}

__attribute__((noinline)) static long look(void)
{
    struct timespec now;
    usleep(100);
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

int main(int argc, char **argv)
{
    for (long i = strtol(argv[argc - 1], NULL, 10); i > 0; i--)
        pthread_create(&(pthread_t){0}, NULL, idle, NULL);
    puts("ready");
    fflush(stdout);
    long longest = 0;
    for (long start = look(), last = start, now = 0; (now = look()) < start + 1000000; last = now)
        longest = now - last > longest ? now - last : longest;
    printf("%ld\n", longest);
    return 0;
}
