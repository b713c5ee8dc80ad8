/* Reports what is done to locks, for `foldt cc --with=locks`. A lock is reported before it is
 * waited for, so that a deadlock shows too.
 *
 * In a dynamic executable these functions take the place of the C library's in the whole process.
 * In a static one and in a library (WITH_WRAP), the linker sends that module's calls here. */
#include <link.h>
#include <ringbuf/location.h>
#include <ringbuf/sys.h>
#include <unwind.h>

#include "module_map.h"
#include "wrappers.h"

/* Of glibc's mutexes. */
#define TYPE_MASK 3
#define ROBUST_KIND 16

#define UNWOUND_CALLS 10

#ifdef WITH_WRAP
#define VIA "wrap"
#else
#define VIA "process"
#endif

enum type { MUTEX, READING, WRITING, SPIN };

struct lock {
    void *address;
    enum type type;
    uintptr_t caller;
};

static THREAD_LOCAL unsigned held_count;

/* Stands for glibc's struct dl_find_object, of which only `start` is read. */
struct found_object {
    uint64_t flags;
    uintptr_t start, rest[30];
};
int find_object(uintptr_t address, struct found_object *found) __asm__("_dl_find_object")
    __attribute__((weak));
extern const ElfW(Ehdr) module_start[] __asm__("__ehdr_start")
    __attribute__((visibility("hidden")));

#pragma weak _Unwind_Backtrace
#pragma weak _Unwind_GetIP

/* Unlike the module's span, this covers its zeroed variables. */
static bool is_in_own_module(uintptr_t address)
{
    const ElfW(Phdr) *segments = (const void *)((uintptr_t)module_start + module_start->e_phoff);
    for (size_t i = 0; i < module_start->e_phnum; i++) {
        if (segments[i].p_type == PT_LOAD &&
            address - foldt_module.address - segments[i].p_vaddr < segments[i].p_memsz)
            return true;
    }
    return false;
}

static uint64_t location_of(uintptr_t address)
{
    struct found_object found;
    found.start = (uintptr_t)module_start;
    if (!is_in_own_module(address) && (!find_object || find_object(address, &found) != 0))
        return 0;
    uint32_t site = foldt_site_anywhere(found.start);
    return site ? location_make(site, (uint32_t)(address - found.start)) : 0;
}

#ifndef WITH_WRAP
struct unwinding_calls {
    uintptr_t first;
    int count;
};

/* Stops at uninstrumented code, whose unwind information may never end the stack. */
static _Unwind_Reason_Code write_call(struct _Unwind_Context *context, void *data)
{
    struct unwinding_calls *calls = data;
    uintptr_t address = _Unwind_GetIP(context);
    if (calls->count == 0 && address != calls->first)
        return _URC_NO_REASON;
    uint64_t location = location_of(address - 1);
    if (calls->count++ > 0 && (!location || !foldt_write_uint(location)))
        return _URC_END_OF_STACK;
    return calls->count < UNWOUND_CALLS ? _URC_NO_REASON : _URC_END_OF_STACK;
}
#endif

/* In C++ the user's line may be several calls further out. Unwinding is slow, and so is kept for a
 * lock that is taken under another. The unwinder has a lock of its own, so calls from a library
 * that it might itself call, such as an allocator, are not unwound. */
static bool write_calls(struct lock lock, bool is_wait)
{
    uint64_t location = location_of(lock.caller - 1);
    foldt_write_list();
    foldt_write_uint(location);
#ifndef WITH_WRAP
    if (held_count > 0 && (location || is_wait) && _Unwind_Backtrace && _Unwind_GetIP)
        _Unwind_Backtrace(write_call, &(struct unwinding_calls){lock.caller, 0});
#endif
    (void)is_wait;
    return foldt_write_end();
}

/* An address is used again for another lock, and C++ destroys one without a call. So a lock gets a
 * number, in a field that glibc leaves unused, and that initializing it clears. */
static uint64_t identity(struct lock lock)
{
    uint64_t *field = NULL;
    pthread_mutex_t *mutex = lock.address;
    if (lock.type == MUTEX && !(mutex->__data.__kind & ROBUST_KIND))
        field = (uint64_t *)&mutex->__data.__list.__next;
#if defined(__x86_64__) || defined(__aarch64__)
    if (lock.type == READING || lock.type == WRITING)
        field = &((pthread_rwlock_t *)lock.address)->__data.__pad2;
#endif
    uint64_t known = field ? __atomic_load_n(field, __ATOMIC_RELAXED) : (uintptr_t)lock.address;
    if (known || !field)
        return known;
    uint64_t fresh = (monotonic_ns() * UINT64_C(0x9e3779b97f4a7c15) ^ (uintptr_t)field) | 1;
    return __atomic_compare_exchange_n(field, &known, fresh, false, __ATOMIC_RELAXED,
                                       __ATOMIC_RELAXED)
               ? fresh
               : known;
}

/* "owned" means that this thread holds the mutex, and would block on it. A "fair read" lets
 * waiting writers go first. */
static const char *mode_of(struct lock lock)
{
    const pthread_mutex_t *mutex = lock.address;
    int type = lock.type == MUTEX ? mutex->__data.__kind & TYPE_MASK : PTHREAD_MUTEX_RECURSIVE;
    int owner = type == PTHREAD_MUTEX_RECURSIVE || type == PTHREAD_MUTEX_ERRORCHECK
                    ? 0
                    : __atomic_load_n(&mutex->__data.__owner, __ATOMIC_RELAXED);
    if (owner && owner == SYS(gettid))
        return "owned";
    if (lock.type == READING && ((pthread_rwlock_t *)lock.address)->__data.__flags ==
                                    PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP)
        return "fair read";
    static const char *const modes[] = {"mutex", "read", "write", "spin"};
    return modes[lock.type];
}

#define ARG_LOCK                                                                                   \
    FOLDT_ARG("mutex", "void *", lock.address), FOLDT_ARG("identity", "uint64_t", identity(lock)), \
        FOLDT_ARG("via", "char *", VIA)
#define WRITE_CALLS(is_wait) write_calls(lock, is_wait)
#define REPORT_TAKING(name, mode, is_wait)                                                     \
    do {                                                                                       \
        if (is_reporting())                                                                    \
            FOLDT_PROBE_USER(                                                                  \
                name, ARG_LOCK, FOLDT_ARG("mode", "char *", mode),                             \
                FOLDT_ARG("name", LOCATION_OF_VARIABLE, location_of((uintptr_t)lock.address)), \
                FOLDT_ARG_TERM("line", LOCATION_OF_CALL, WRITE_CALLS, is_wait));               \
        held_count++;                                                                          \
    } while (0)

static void locking(struct lock lock)
{
    REPORT_TAKING("lock", mode_of(lock), false);
}

static void locking_in_time(struct lock lock)
{
    REPORT_TAKING("timedlock", mode_of(lock), false);
}

static void unlocking(struct lock lock)
{
    held_count -= held_count > 0;
    if (is_reporting())
        FOLDT_PROBE_USER("unlock", ARG_LOCK,
                         FOLDT_ARG("mode", "char *", lock.type == SPIN ? "spin" : ""));
}

/* A wait takes its mutex again, while the thread still holds any others. */
static void waiting(struct lock lock)
{
    unlocking(lock);
    REPORT_TAKING("lock", "mutex", true);
}

static void renewing(struct lock lock)
{
    if (is_reporting())
        FOLDT_PROBE_USER("new lock", ARG_LOCK, FOLDT_ARG("mode", "char *", "spin"));
}

static int locked(struct lock lock, int error)
{
    if (error && error != EOWNERDEAD)
        unlocking(lock);
    return error;
}

static int tried(struct lock lock, int error)
{
    if (!error || error == EOWNERDEAD)
        REPORT_TAKING("trylock", mode_of(lock), false);
    return error;
}

/* The wrappers. tools/checkers.c has their names too. */

#define LOCK(call) (locking(lock), locked(lock, call))
#define TIMED(call) (locking_in_time(lock), locked(lock, call))
#define TRY(call) tried(lock, call)
#define UNLOCK(call) (unlocking(lock), call)
#define WAIT(call) (waiting(lock), call)
#define RENEW(call) (renewing(lock), call)

#define PLAIN (void *address), (address)
#define SHARING (void *address, int is_shared), (address, is_shared)
#define UNTIL (void *address, const void *time), (address, time)
#define BY_CLOCK (void *address, clockid_t clock, const void *time), (address, clock, time)
#define ON (void *condition, void *address), (condition, address)
#define ON_UNTIL (void *condition, void *address, const void *time), (condition, address, time)
#define ON_BY_CLOCK                                                      \
    (void *condition, void *address, clockid_t clock, const void *time), \
        (condition, address, clock, time)

#define FUNCTIONS(EACH)                                        \
    EACH(pthread_mutex_lock, MUTEX, LOCK, PLAIN)               \
    EACH(pthread_mutex_timedlock, MUTEX, TIMED, UNTIL)         \
    EACH(pthread_mutex_clocklock, MUTEX, TIMED, BY_CLOCK)      \
    EACH(pthread_mutex_trylock, MUTEX, TRY, PLAIN)             \
    EACH(pthread_mutex_unlock, MUTEX, UNLOCK, PLAIN)           \
    EACH(pthread_cond_wait, MUTEX, WAIT, ON)                   \
    EACH(pthread_cond_timedwait, MUTEX, WAIT, ON_UNTIL)        \
    EACH(pthread_cond_clockwait, MUTEX, WAIT, ON_BY_CLOCK)     \
    EACH(pthread_rwlock_rdlock, READING, LOCK, PLAIN)          \
    EACH(pthread_rwlock_timedrdlock, READING, TIMED, UNTIL)    \
    EACH(pthread_rwlock_clockrdlock, READING, TIMED, BY_CLOCK) \
    EACH(pthread_rwlock_tryrdlock, READING, TRY, PLAIN)        \
    EACH(pthread_rwlock_wrlock, WRITING, LOCK, PLAIN)          \
    EACH(pthread_rwlock_timedwrlock, WRITING, TIMED, UNTIL)    \
    EACH(pthread_rwlock_clockwrlock, WRITING, TIMED, BY_CLOCK) \
    EACH(pthread_rwlock_trywrlock, WRITING, TRY, PLAIN)        \
    EACH(pthread_rwlock_unlock, WRITING, UNLOCK, PLAIN)        \
    EACH(pthread_spin_init, SPIN, RENEW, SHARING)              \
    EACH(pthread_spin_lock, SPIN, LOCK, PLAIN)                 \
    EACH(pthread_spin_trylock, SPIN, TRY, PLAIN)               \
    EACH(pthread_spin_unlock, SPIN, UNLOCK, PLAIN)             \
    EACH(mtx_lock, MUTEX, LOCK, PLAIN)                         \
    EACH(mtx_timedlock, MUTEX, TIMED, UNTIL)                   \
    EACH(mtx_trylock, MUTEX, TRY, PLAIN)                       \
    EACH(mtx_unlock, MUTEX, UNLOCK, PLAIN)                     \
    EACH(cnd_wait, MUTEX, WAIT, ON)                            \
    EACH(cnd_timedwait, MUTEX, WAIT, ON_UNTIL)

#define DEFINE(...) DEFINE_NOW(__VA_ARGS__)

#ifdef WITH_WRAP

/* If the executable has wrappers too, a library's only jump to them, so they see the caller. */
extern const char foldt_locks_replaced_ __attribute__((weak));

#define DEFINE_NOW(name, type, action, parameters, arguments)                  \
    int real_##name parameters __asm__("__real_" #name);                       \
    int wrap_##name parameters __asm__("__wrap_" #name) __attribute__((weak)); \
    int wrap_##name parameters                                                 \
    {                                                                          \
        if (&foldt_locks_replaced_)                                            \
            return real_##name arguments;                                      \
        struct lock lock = {address, type, CALLER};                            \
        return action(real_##name arguments);                                  \
    }
FUNCTIONS(DEFINE)

#else

/* A sanitizer within the executable has weak functions of these names, which must give way to ours
 * and then be called by their other names. Else the program's own are to prevail. */
#ifdef FOR_SANITIZER
#define LINKAGE visibility("default")
#else
#define LINKAGE visibility("default"), weak
#endif

__attribute__((visibility("default"))) const char foldt_locks_replaced_ = 1;

#pragma weak dlvsym

/* Before glibc 2.36, dlsym() could return the obsolete versions of these two. */
static void *real_function(struct replacement *replacement)
{
    if (!replacement->next && dlvsym &&
        (text_after(replacement->name, "pthread_cond_wait") ||
         text_after(replacement->name, "pthread_cond_timedwait"))) {
        void *plain = dlsym(RTLD_NEXT, replacement->name);
        bool is_old = plain == dlvsym(RTLD_NEXT, replacement->name, "GLIBC_2.2.5");
        replacement->next = is_old ? dlvsym(RTLD_NEXT, replacement->name, "GLIBC_2.3.2") : plain;
    }
    return next_function(replacement);
}

/* `real` is NULL only at start-up, if dlsym() calls an allocator that takes a lock. */
#define DEFINE_NOW(name, type, action, parameters, arguments)                                  \
    static int own_##name parameters;                                                          \
    int public_##name parameters __asm__(#name) __attribute__((LINKAGE, alias("own_" #name))); \
    int sanitized_##name parameters __asm__("__interceptor_" #name) __attribute__((weak));     \
    static struct replacement replaced_##name = {#name, (void (*)(void))own_##name, NULL};     \
    static int own_##name parameters                                                           \
    {                                                                                          \
        struct lock lock = {address, type, CALLER};                                            \
        __typeof__(&own_##name) real = sanitized_##name;                                       \
        real = real ? real : __extension__(__typeof__(real)) real_function(&replaced_##name);  \
        return real ? action(real arguments) : 0;                                              \
    }
FUNCTIONS(DEFINE)

#endif

#ifndef FOR_LIBRARY

static const char *unseen_function = "";

static void announce(void)
{
    if (is_reporting())
        FOLDT_PROBE_USER("locks watched", FOLDT_ARG("via", "char *", VIA),
                         FOLDT_ARG("unseen", "char *", unseen_function));
}

/* Looks all up now, because a later dlsym() would clear the program's dlerror() message. */
static void start(void)
{
    int saved_errno = errno;
#ifndef WITH_WRAP
#define LISTED(name, ...) &replaced_##name,
    struct replacement *const all[] = {FUNCTIONS(LISTED) NULL};
    for (struct replacement *const *each = all; *each; each++) {
        if (real_function(*each) && !is_in_force(*each) && !*unseen_function)
            unseen_function = (*each)->name;
    }
    forget_dlerror();
#endif
    announce();
    pthread_atfork(NULL, NULL, announce);
    errno = saved_errno;
}
AT_START(start);

#endif
