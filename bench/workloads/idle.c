/* Prints the time, makes one call, and sleeps in it for the given number of seconds. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

__attribute__((noinline)) static int lone_call(const char *seconds)
{
    return (int)sleep((unsigned)strtoul(seconds, NULL, 10));
}

int main(int argc, char **argv)
{
    usleep(100000 + getpid() % 20 * 1000);
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    printf("%ld.%09ld\n", (long)now.tv_sec, now.tv_nsec);
    fflush(stdout);
    return lone_call(argc > 1 ? argv[1] : "1");
}
