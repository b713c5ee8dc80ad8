/* handles STEP...: "o3" opens handle 3, "r3" reads it, "w3" writes and "c3" closes it; "f" fails to
 * open. "relay" has two threads take turns at opening and closing one handle, many times over. */
#include <pthread.h>
#include <semaphore.h>
#include <string.h>

#include "witness.h"

static volatile int used;
static sem_t opened, closed;

TRACED static int db_open(int wanted)
{
    return used = wanted;
}

TRACED static void db_read(int db)
{
    used = db;
}

TRACED static void db_write(int bytes, int file)
{
    used = bytes + file;
}

TRACED static void db_close(int db)
{
    used = -db;
}

TRACED static void *closer(void *unused)
{
    for (int i = 0; i < 3000; i++) {
        sem_wait(&opened);
        db_read(7);
        db_close(7);
        sem_post(&closed);
    }
    return unused;
}

TRACED static void relay(void)
{
    pthread_t thread;
    pthread_create(&thread, NULL, closer, NULL);
    for (int i = 0; i < 3000; i++) {
        used = db_open(7);
        sem_post(&opened);
        sem_wait(&closed);
    }
    pthread_join(thread, NULL);
}

int main(int argc, char **argv)
{
    sem_init(&opened, 0, 0);
    sem_init(&closed, 0, 0);
    for (char **step = argv + 1; step < argv + argc; step++) {
        int handle = **step == 'f' ? -1 : (*step)[1] - '0';
        if (strcmp(*step, "relay") == 0)
            relay();
        else if (**step == 'o' || **step == 'f')
            used = db_open(handle);
        else if (**step == 'w')
            db_write(1, handle);
        else
            (**step == 'r' ? db_read : db_close)(handle);
    }
    return 0;
}
