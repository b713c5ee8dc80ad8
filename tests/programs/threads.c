/* threads WAVES WIDTH DEPTH: waves of threads, each of which calls a binary tree. */
#include <pthread.h>

#include "witness.h"

static long levels;
static pthread_barrier_t together;

TRACED static void leaf(const struct call *caller)
{
    CALLED(caller);
    RETURNED();
}

TRACED static void branch(const struct call *caller, long level)
{
    CALLED(caller);
    for (int side = 0; side < 2; side++) {
        if (level > 1)
            branch(&self, level - 1);
        else
            leaf(&self);
    }
    RETURNED();
}

TRACED static void *work(void *unused)
{
    CALLED(NULL);
    pthread_barrier_wait(&together);
    branch(&self, levels);
    RETURNED();
    return unused;
}

int main(int argc, char **argv)
{
    CALLED(NULL);
    static pthread_t threads[2000];
    if (argc != 4)
        return 2;
    long waves = strtol(argv[1], NULL, 10), width = strtol(argv[2], NULL, 10);
    levels = strtol(argv[3], NULL, 10);
    pthread_barrier_init(&together, NULL, (unsigned)width);
    while (waves-- > 0) {
        for (long i = 0; i < width; i++) {
            if (pthread_create(&threads[i], NULL, work, NULL) != 0)
                return 3;
        }
        for (long i = 0; i < width; i++)
            pthread_join(threads[i], NULL);
    }
    RETURNED();
    return 0;
}
