/* lock_types STEPS...: a thread for each argument in turn takes its locks, and then releases them.
 * A step is a letter for the way, and a digit for which lock of that type. */
#include <pthread.h>
#include <threads.h>
#include <time.h>

static pthread_mutex_t plain[3];
static pthread_mutex_t recursive = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static pthread_mutex_t checking = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
static pthread_rwlock_t fair = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
static mtx_t c11[3];
static pthread_spinlock_t spin[3];
static struct {
    int size;
    struct {
        long key;
        pthread_rwlock_t lock;
    } rows[3];
} table;

static void follow(const char *steps)
{
    static const struct timespec past;
    if (!*steps)
        return;
    int way = (unsigned char)steps[0], which = steps[1] - '0';
    pthread_mutex_t *mutex = way == 'R' ? &recursive : way == 'E' ? &checking : &plain[which];
    pthread_rwlock_t *lock = way == 'f' || way == 'F' ? &fair : &table.rows[which].lock;
    int error = 0;
    cnd_t never;
    if (way == 'm' || way == 'R' || way == 'E' || way == 't') {
        error = way == 't' ? pthread_mutex_timedlock(mutex, &past) : pthread_mutex_lock(mutex);
        follow(steps + 2);
        if (!error)
            pthread_mutex_unlock(mutex);
    } else if (way == 'r' || way == 'f' || way == 'w' || way == 'F') {
        error = (way == 'r' || way == 'f' ? pthread_rwlock_rdlock : pthread_rwlock_wrlock)(lock);
        follow(steps + 2);
        if (!error)
            pthread_rwlock_unlock(lock);
    } else if (way == 'c') {
        (void)mtx_lock(&c11[which]);
        follow(steps + 2);
        (void)mtx_unlock(&c11[which]);
    } else if (way == 'C' && cnd_init(&never) == thrd_success) {
        while (cnd_timedwait(&never, &c11[which], &past) == thrd_success)
            continue;
    } else if (way == 's') {
        pthread_spin_lock(&spin[which]);
        follow(steps + 2);
        pthread_spin_unlock(&spin[which]);
    } else if (way == 'S') {
        pthread_spin_init(&spin[which], 0);
    }
}

static void *run(void *steps)
{
    follow(steps);
    return NULL;
}

int main(int argc, char **argv)
{
    for (int i = 0; i < 3; i++) {
        (void)mtx_init(&c11[i], mtx_plain);
        pthread_spin_init(&spin[i], 0);
    }
    for (int i = 1; i < argc; i++) {
        pthread_t thread;
        pthread_create(&thread, NULL, run, argv[i]);
        pthread_join(thread, NULL);
    }
    return 0;
}
