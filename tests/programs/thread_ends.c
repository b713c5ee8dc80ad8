/* Threads that leave by pthread_exit and by cancellation, with handlers that run on the way. */
#include <pthread.h>
#include <stdio.h>

#include "witness.h"

static pthread_key_t key;

TRACED static void forget(void *unused)
{
    CALLED(NULL);
    (void)unused;
    RETURNED();
}

TRACED static void clean_up(void *caller)
{
    CALLED(caller);
    RETURNED();
}

TRACED static void dive(const struct call *caller, long levels, long how)
{
    CALLED(caller);
    if (levels > 0)
        dive(&self, levels - 1, how);
    else if (how == 0)
        pthread_exit(NULL);
    else if (how == 1)
        pause();
    RETURNED();
}

TRACED static void *work(void *how)
{
    CALLED(NULL);
    pthread_setspecific(key, &key);
    pthread_cleanup_push(clean_up, (void *)&self);
    dive(&self, 5, (long)how);
    pthread_cleanup_pop(1);
    RETURNED();
    return NULL;
}

int main(void)
{
    CALLED(NULL);
    pthread_key_create(&key, forget);
    for (long i = 0; i < 60; i++) {
        pthread_t thread;
        pthread_create(&thread, NULL, work, (void *)(i % 3));
        if (i % 3 == 1)
            pthread_cancel(thread);
        pthread_join(thread, NULL);
    }
    puts("done");
    dive(&self, 2, 0);
    return 1;
}
