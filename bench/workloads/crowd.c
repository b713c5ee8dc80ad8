/* crowd THREADS DEPTH: so many threads are alive at once, and each recurses so deep. */
#include <pthread.h>
#include <stdlib.h>

static long depth;
static pthread_barrier_t all_deep;

__attribute__((noinline)) static void descend(long left)
{
    if (left > 1)
        descend(left - 1);
    else
        pthread_barrier_wait(&all_deep);
    __asm__ volatile("");
}

static void *work(void *unused)
{
    descend(depth);
    return unused;
}

int main(int argc, char **argv)
{
    static pthread_t threads[10000];
    long count = argc == 3 ? strtol(argv[1], NULL, 10) : 0;
    if (count < 1 || count > 10000)
        return 2;
    depth = strtol(argv[2], NULL, 10);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, (size_t)depth * 32 + (1 << 17));
    pthread_barrier_init(&all_deep, NULL, (unsigned)count);
    for (long i = 0; i < count; i++) {
        if (pthread_create(&threads[i], &attributes, work, NULL) != 0)
            return 1;
    }
    for (long i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
    return 0;
}
