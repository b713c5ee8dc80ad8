/* Gets a thread out of a monitor's code that has crashed or is stuck. */
#include "fold/faults.h"

#include <foldt/foldt.h>
#include <glib.h>
#include <ringbuf/sys.h>
#include <semaphore.h>
#include <setjmp.h>
#include <ucontext.h>

#define SIGSTUCK (SIGRTMIN + 4)
#define HANDLER_STACK_BYTES (128 << 10)
#define WATCHDOG_STACK_BYTES (256 << 10)

#define PERIODS_PER_SECOND 10
/* After foldt_stop_stuck_monitors(), a call may last URGED_PERIODS more. So may any call that
 * begins within URGENT_PERIODS. */
#define URGED_PERIODS (2 * PERIODS_PER_SECOND)
#define URGENT_PERIODS (5 * PERIODS_PER_SECOND)
/* How many signals, a millisecond apart, try to catch a stuck monitor in its own code. */
#define TRIES 300

#if defined(__x86_64__)
#define CONTEXT_PC(context) ((context)->uc_mcontext.gregs[REG_RIP])
#elif defined(__aarch64__)
#define CONTEXT_PC(context) ((context)->uc_mcontext.pc)
#else
#define CONTEXT_PC(context) 0
#endif

static __thread struct trap {
    jmp_buf escape;
    struct fault *fault;
    const struct work *work;
    _Atomic uint64_t turn; /* odd during a call */
    _Atomic bool may_be_slow;
    _Atomic unsigned limit; /* in periods */

    /* Used by the watchdog. */
    GList link;
    unsigned watches;
    pthread_t thread;
    uint64_t last_turn;
    unsigned periods, urged_periods; /* how long last_turn has lasted */
    _Atomic uint64_t overdue;        /* the turn that has taken too long */
    _Atomic bool is_last_try;
} trap;

static struct {
    GMutex lock;
    GQueue traps;
    sem_t alarm;
    _Atomic bool runs, is_urged;
} watchdog;

#define CAUGHT_SIGNALS SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT, SIGSTUCK, 0

static struct sigaction before[NSIG];
static bool are_caught;

static void next_turn(void)
{
    atomic_store_explicit(&trap.turn, atomic_load_explicit(&trap.turn, memory_order_relaxed) + 1,
                          memory_order_relaxed);
}

bool faults_try(const struct work *work, struct fault *fault)
{
    trap.fault = fault;
    trap.work = work;
    atomic_store_explicit(&trap.may_be_slow, work->may_be_slow, memory_order_relaxed);
    if (_setjmp(trap.escape))
        return false;
    next_turn();
    work->run(work->argument);
    next_turn();
    return true;
}

void faults_forget(void)
{
    if (trap.turn % 2)
        next_turn();
}

static void leave(struct fault fault)
{
    if (trap.turn % 2 == 0)
        return;
    next_turn();
    *trap.fault = fault;
    _longjmp(trap.escape, 1);
}

void faults_escape(uintptr_t place)
{
    leave((struct fault){.place = place});
}

static bool is_time_to_leave(uintptr_t place)
{
    return trap.overdue == trap.turn && trap.turn % 2 &&
           (trap.is_last_try || (place >= trap.work->code && place < trap.work->code_end));
}

/* The handler blocks no signal, so a plain jump may leave it. A signal that no monitor caused gets
 * its previous action. */
static void handle(int number, siginfo_t *info, void *context)
{
    bool is_ours = info->si_code > 0 || (info->si_code == SI_TKILL && info->si_pid == getpid());
    uintptr_t place = (uintptr_t)CONTEXT_PC((ucontext_t *)context);
    if (is_ours && (number != SIGSTUCK || is_time_to_leave(place)))
        leave((struct fault){number, number == SIGSTUCK, place});
    if (is_ours && number == SIGSTUCK)
        return;
    sigaction(number, &before[number], NULL);
    if (info->si_code <= 0 || number == SIGTRAP)
        raise(number);
}

static void interrupt(struct trap *stuck, uint64_t turn)
{
    stuck->is_last_try = false;
    stuck->overdue = turn;
    for (int try = 1; try <= TRIES && stuck->turn == turn; try++) {
        stuck->is_last_try = try == TRIES;
        pthread_kill(stuck->thread, SIGSTUCK);
        g_usleep(1000);
    }
}

/* Returns whether the thread must be looked at again. */
static bool look_at(struct trap *watched, bool is_urged, unsigned *urgent_periods)
{
    uint64_t turn = watched->turn;
    if (turn != watched->last_turn)
        watched->periods = watched->urged_periods = 0;
    watched->last_turn = turn;
    watched->periods += turn % 2;
    if (watched->urged_periods || is_urged || (*urgent_periods && !watched->may_be_slow))
        watched->urged_periods += turn % 2;
    unsigned limit = watched->limit;
    bool is_late = watched->urged_periods > URGED_PERIODS;
    if (is_late || (limit && watched->periods > limit))
        interrupt(watched, turn);
    /* The next monitor may be stuck too. */
    *urgent_periods = is_late ? URGENT_PERIODS : *urgent_periods;
    return limit || watched->urged_periods;
}

/* Counts periods instead of reading a clock, so time spent suspended does not count. */
static void *watch(void *unused)
{
    for (unsigned urgent_periods = 0;;) {
        bool is_urged = atomic_exchange(&watchdog.is_urged, false), goes_on = false;
        urgent_periods = is_urged ? URGENT_PERIODS : urgent_periods - (urgent_periods > 0);
        g_mutex_lock(&watchdog.lock);
        for (GList *link = watchdog.traps.head; link; link = link->next)
            goes_on |= look_at(link->data, is_urged, &urgent_periods);
        g_mutex_unlock(&watchdog.lock);
        if (goes_on || urgent_periods)
            g_usleep(G_USEC_PER_SEC / PERIODS_PER_SECOND);
        else
            sem_wait(&watchdog.alarm);
    }
    return unused;
}

static void start_watchdog(void)
{
    pthread_attr_t attributes;
    pthread_t thread;
    sem_init(&watchdog.alarm, 0, 0);
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, WATCHDOG_STACK_BYTES);
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    uint64_t mask = signals_block();
    watchdog.runs = pthread_create(&thread, &attributes, watch, NULL) == 0;
    signals_restore(mask);
    pthread_attr_destroy(&attributes);
}

/* An ignored signal stays ignored, since the program inherits that. */
void foldt_catch_faults(void)
{
    stack_t stack;
    if (sigaltstack(NULL, &stack) == 0 && stack.ss_flags & SS_DISABLE)
        sigaltstack(&(stack_t){map_blank(HANDLER_STACK_BYTES), 0, HANDLER_STACK_BYTES}, NULL);

    const struct sigaction action = {.sa_sigaction = handle,
                                     .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER | SA_RESTART};
    for (const int *number = (const int[]){CAUGHT_SIGNALS}; *number && !are_caught; number++) {
        if (sigaction(*number, NULL, &before[*number]) == 0 &&
            before[*number].sa_handler != SIG_IGN)
            sigaction(*number, &action, NULL);
    }
    if (!are_caught && before[SIGSTUCK].sa_handler != SIG_IGN)
        start_watchdog();
    are_caught = true;
}

void *faults_enter_thread(void)
{
    sigset_t faults;
    sigemptyset(&faults);
    for (const int *number = (const int[]){CAUGHT_SIGNALS}; *number; number++)
        sigaddset(&faults, *number);
    pthread_sigmask(SIG_UNBLOCK, &faults, NULL);
    stack_t stack;
    if (sigaltstack(NULL, &stack) != 0 || !(stack.ss_flags & SS_DISABLE))
        return NULL;
    stack = (stack_t){g_malloc(HANDLER_STACK_BYTES), 0, HANDLER_STACK_BYTES};
    sigaltstack(&stack, NULL);
    return stack.ss_sp;
}

void faults_leave_thread(void *stack)
{
    if (stack)
        sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL);
    g_free(stack);
}

void faults_watch_thread(void)
{
    if (trap.watches++ > 0)
        return;
    trap.link.data = &trap;
    trap.thread = pthread_self();
    g_mutex_lock(&watchdog.lock);
    g_queue_push_tail_link(&watchdog.traps, &trap.link);
    g_mutex_unlock(&watchdog.lock);
}

void faults_unwatch_thread(void)
{
    if (--trap.watches > 0)
        return;
    trap.limit = 0;
    g_mutex_lock(&watchdog.lock);
    g_queue_unlink(&watchdog.traps, &trap.link);
    g_mutex_unlock(&watchdog.lock);
}

void faults_limit_time(double seconds)
{
    trap.limit = (unsigned)MIN(seconds * PERIODS_PER_SECOND, UINT_MAX);
    if (watchdog.runs && seconds > 0)
        sem_post(&watchdog.alarm);
}

bool foldt_stop_stuck_monitors(void)
{
    if (!watchdog.runs)
        return false;
    watchdog.is_urged = true;
    sem_post(&watchdog.alarm);
    return trap.turn % 2;
}
