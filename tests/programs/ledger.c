/* ledger [thread]: calls forbidden(), or has a thread do so, among many harmless calls. Then
 * commit() writes the file "committed". */
#include <pthread.h>
#include <semaphore.h>

#include "witness.h"

static volatile long entered;
static sem_t done;

TRACED static void harmless(void)
{
    __asm__ volatile("");
}

TRACED static void forbidden(long round)
{
    entered = round;
}

TRACED static void commit(void)
{
    close(open("committed", O_CREAT | O_WRONLY, 0600));
}

TRACED static void *misbehave(void *stays)
{
    for (long round = 1; round <= 300; round++) {
        harmless();
        if (round == 299)
            forbidden(round);
    }
    sem_post(&done);
    while (stays)
        pause();
    return NULL;
}

int main(int argc, char **argv)
{
    pthread_t thread;
    sem_init(&done, 0, 0);
    if (argc > 1)
        pthread_create(&thread, NULL, misbehave, argv);
    else
        misbehave(NULL);
    sem_wait(&done);
    commit();
    return 0;
}
