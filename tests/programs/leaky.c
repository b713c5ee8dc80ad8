/* leaky [twice]: threads pass blocks to one another to be freed, so that the same addresses come
 * and go in all of them. It leaks a few. With an argument, it frees one twice, from two threads. */
#include <pthread.h>
#include <stdio.h>
#include <string.h>

#include "witness.h"

/* NOLINTBEGIN(clang-analyzer-*): the faults are the point */
static void *mailbox, *volatile sink;

TRACED static void leak(void)
{
    sink = malloc(1000);
    sink = strdup("leaked");
    sink = realloc(calloc(3, 5), 300);
    sink = NULL;
}

TRACED static void *trade(void *unused)
{
    for (size_t i = 0; i < 20000; i++)
        free(__atomic_exchange_n(&mailbox, malloc(16 + i % 64), __ATOMIC_ACQ_REL));
    leak();
    return unused;
}

TRACED static void *release(void *block)
{
    free(block);
    return NULL;
}

int main(int argc, char **argv)
{
    pthread_t threads[4];
    for (int i = 0; i < 4; i++)
        pthread_create(&threads[i], NULL, trade, argv);
    for (int i = 0; i < 4; i++)
        pthread_join(threads[i], NULL);
    free(mailbox);
    sink = malloc(1 << 20);
    free(sink);
    if (argc > 1) {
        sink = malloc(5000);
        pthread_create(&threads[0], NULL, release, sink);
        pthread_join(threads[0], NULL);
        free(sink);
    }
    puts("done");
    return 0;
}
/* NOLINTEND(clang-analyzer-*) */
