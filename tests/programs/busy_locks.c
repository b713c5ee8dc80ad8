/* Its threads are nearly always inside malloc, dlopen, fork or stdio, and so hold their locks.
 * At SIGUSR2 it stops them, and says that each has come back. */
#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

static atomic_bool must_stop;

__attribute__((noinline)) static void step(long kind, FILE *sink)
{
    if (kind == 0) {
        dlclose(dlopen("libm.so.6", RTLD_NOW));
        usleep(100);
    } else if (kind == 1 && fork() == 0) {
        _exit(0);
    }
    void *volatile block = malloc(5000);
    fprintf(sink, "%p", block);
    free(block);
    while (kind == 1 && wait(NULL) > 0)
        continue;
}

static void *work(void *kind)
{
    FILE *sink = fopen("/dev/null", "w");
    while (!must_stop)
        step((long)kind, sink);
    fclose(sink);
    return NULL;
}

static void stop(int number)
{
    must_stop = number;
}

int main(void)
{
    pthread_t threads[3];
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
    signal(SIGUSR2, stop);
    for (long i = 0; i < 3; i++)
        pthread_create(&threads[i], NULL, work, (void *)i);
    puts("ready");
    fflush(stdout);
    work((void *)2);
    for (int i = 0; i < 3; i++)
        pthread_join(threads[i], NULL);
    puts("undisturbed");
    return 0;
}
