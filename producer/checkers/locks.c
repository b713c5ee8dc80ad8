/* Reports what is done to mutexes, for `foldt cc --with=locks`, which has the linker send those
 * calls here (--wrap). A lock is reported before it is waited for, so that a deadlock shows too. */
#include <ringbuf/sys.h>

#include "wrappers.h"

#define ROBUST_KIND 16

/* An address is used again for another mutex, and C++ destroys one without a call. So a mutex gets
 * a number, in a field that only a robust one uses, and that initializing it clears. */
static uint64_t identity(pthread_mutex_t *mutex)
{
    if (mutex->__data.__kind & ROBUST_KIND)
        return (uintptr_t)mutex;
    void **field = (void **)&mutex->__data.__list.__next,
         *known = __atomic_load_n(field, __ATOMIC_RELAXED);
    void *fresh =
        known ? NULL
              : (void *)((monotonic_ns() * UINT64_C(0x9e3779b97f4a7c15) ^ (uintptr_t)mutex) | 1);
    return (uintptr_t)(known || !__atomic_compare_exchange_n(field, &known, fresh, false,
                                                             __ATOMIC_RELAXED, __ATOMIC_RELAXED)
                           ? known
                           : fresh);
}

#define REPORT(name, mutex)                                                                \
    do {                                                                                   \
        if (is_reporting())                                                                \
            FOLDT_PROBE_USER(name, FOLDT_ARG("mutex", "pthread_mutex_t *", (void *)mutex), \
                             FOLDT_ARG("identity", "uint64_t", identity(mutex)));          \
    } while (0)

static void locking(pthread_mutex_t *mutex)
{
    REPORT("lock", mutex);
}

static void unlocking(pthread_mutex_t *mutex)
{
    REPORT("unlock", mutex);
}

static int locked(pthread_mutex_t *mutex, int error)
{
    if (error && error != EOWNERDEAD)
        unlocking(mutex);
    return error;
}

static int tried(pthread_mutex_t *mutex, int error)
{
    if (!error || error == EOWNERDEAD)
        REPORT("trylock", mutex);
    return error;
}

/* A wait takes its mutex again, while the thread still holds any others. */
static void waiting(pthread_mutex_t *mutex)
{
    unlocking(mutex);
    locking(mutex);
}

#define WRAP(name, parameters, ...)                                                    \
    int real_##name parameters __asm__("__real_pthread_" #name);                       \
    int wrap_##name parameters __asm__("__wrap_pthread_" #name) __attribute__((weak)); \
    int wrap_##name parameters                                                         \
    {                                                                                  \
        return __VA_ARGS__;                                                            \
    }

typedef pthread_mutex_t *lock;
typedef const struct timespec *deadline;

WRAP(mutex_lock, (lock mutex), locking(mutex), locked(mutex, real_mutex_lock(mutex)))
WRAP(mutex_timedlock, (lock mutex, deadline time), locking(mutex),
     locked(mutex, real_mutex_timedlock(mutex, time)))
WRAP(mutex_clocklock, (lock mutex, clockid_t clock, deadline time), locking(mutex),
     locked(mutex, real_mutex_clocklock(mutex, clock, time)))
WRAP(mutex_trylock, (lock mutex), tried(mutex, real_mutex_trylock(mutex)))
WRAP(mutex_unlock, (lock mutex), unlocking(mutex), real_mutex_unlock(mutex))
WRAP(cond_wait, (pthread_cond_t * condition, lock mutex), waiting(mutex),
     real_cond_wait(condition, mutex))
WRAP(cond_timedwait, (pthread_cond_t * condition, lock mutex, deadline time), waiting(mutex),
     real_cond_timedwait(condition, mutex, time))
WRAP(cond_clockwait, (pthread_cond_t * condition, lock mutex, clockid_t clock, deadline time),
     waiting(mutex), real_cond_clockwait(condition, mutex, clock, time))
