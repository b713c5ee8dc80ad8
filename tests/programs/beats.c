/* Beats for so many milliseconds, in two threads, and then exits with 3 or crashes. It prints how
 * many beats there were. */
#include <pthread.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "witness.h"

static long beats, milliseconds;

TRACED static void beat(void)
{
    __atomic_fetch_add(&beats, 1, __ATOMIC_RELAXED);
}

TRACED static void *work(void *result)
{
    for (long i = 0; i < milliseconds; i++) {
        beat();
        usleep(1000);
    }
    return result;
}

int main(int argc, char **argv)
{
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
    milliseconds = strtol(argv[1], NULL, 10);
    puts("started");
    fflush(stdout);
    pthread_t thread;
    pthread_create(&thread, NULL, work, NULL);
    work(NULL);
    pthread_join(thread, NULL);
    printf("%ld\n", beats);
    fflush(stdout);
    return argc > 2 ? (abort(), 0) : 3;
}
