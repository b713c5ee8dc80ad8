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
/* After foldt_stop_stuck_monitors(): how long a piece of work may take, and for how long that also
 * holds for pieces that begin later. */
#define URGED_PERIODS (2 * PERIODS_PER_SECOND)
#define URGENT_PERIODS (5 * PERIODS_PER_SECOND)
/* So often, a millisecond apart, a stuck monitor is looked for in its own code. */
#define TRIES 300

#if defined(__x86_64__)
#define CONTEXT_PC(context) ((context)->uc_mcontext.gregs[REG_RIP])
#elif defined(__aarch64__)
#define CONTEXT_PC(context) ((context)->uc_mcontext.pc)
#else
#define CONTEXT_PC(context) 0
#endif

static __thread struct net {
    jmp_buf escape;
    struct fault *fault;
    const struct work *work;
    _Atomic uint64_t turn; /* odd during a piece of work */
    _Atomic bool may_be_slow;
    _Atomic unsigned limit; /* in periods */

    /* The watchdog's. */
    GList link;
    unsigned watches;
    pthread_t thread;
    uint64_t last_turn;
    unsigned periods, urged_periods; /* for which that has lasted */
    _Atomic uint64_t overdue;        /* the turn that has taken too long */
    _Atomic bool is_last_try;
} net;

static struct {
    GMutex lock;
    GQueue nets;
    sem_t alarm;
    _Atomic bool runs, is_urged;
} watchdog;

#define FAULT_SIGNALS SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT

static struct sigaction before[NSIG];
static bool are_caught;

static void next_turn(void)
{
    atomic_store_explicit(&net.turn, atomic_load_explicit(&net.turn, memory_order_relaxed) + 1,
                          memory_order_relaxed);
}

bool faults_try(const struct work *work, struct fault *fault)
{
    net.fault = fault;
    net.work = work;
    atomic_store_explicit(&net.may_be_slow, work->may_be_slow, memory_order_relaxed);
    if (_setjmp(net.escape))
        return false;
    next_turn();
    work->run(work->argument);
    next_turn();
    return true;
}

void faults_forget(void)
{
    if (net.turn % 2)
        next_turn();
}

static void leave(struct fault fault)
{
    if (net.turn % 2 == 0)
        return;
    next_turn();
    *net.fault = fault;
    _longjmp(net.escape, 1);
}

void faults_escape(uintptr_t place)
{
    leave((struct fault){.place = place});
}

static bool is_time_to_leave(uintptr_t place)
{
    return net.overdue == net.turn && net.turn % 2 &&
           (net.is_last_try || (place >= net.work->code && place < net.work->code_end));
}

/* It blocks no signal, and so may be left by a plain jump. What is not a monitor's doing takes its
 * usual course. */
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

static void get_out(struct net *stuck, uint64_t turn)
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
static bool look_at(struct net *watched, bool is_urged, unsigned *urgent_periods)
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
        get_out(watched, turn);
    /* The next monitor may be stuck too. */
    *urgent_periods = is_late ? URGENT_PERIODS : *urgent_periods;
    return limit || watched->urged_periods;
}

/* It counts its own periods, so time for which all is stopped does not count. */
static void *watch(void *unused)
{
    for (unsigned urgent_periods = 0;;) {
        bool is_urged = atomic_exchange(&watchdog.is_urged, false), goes_on = false;
        urgent_periods = is_urged ? URGENT_PERIODS : urgent_periods - (urgent_periods > 0);
        g_mutex_lock(&watchdog.lock);
        for (GList *link = watchdog.nets.head; link; link = link->next)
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

/* A signal that is ignored stays so, since the program inherits that. */
void foldt_catch_faults(void)
{
    stack_t stack;
    if (sigaltstack(NULL, &stack) == 0 && stack.ss_flags & SS_DISABLE)
        sigaltstack(&(stack_t){map_blank(HANDLER_STACK_BYTES), 0, HANDLER_STACK_BYTES}, NULL);

    const int numbers[] = {FAULT_SIGNALS, SIGSTUCK};
    const struct sigaction action = {.sa_sigaction = handle,
                                     .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER | SA_RESTART};
    for (size_t i = 0; i < G_N_ELEMENTS(numbers) && !are_caught; i++) {
        if (sigaction(numbers[i], NULL, &before[numbers[i]]) == 0 &&
            before[numbers[i]].sa_handler != SIG_IGN)
            sigaction(numbers[i], &action, NULL);
    }
    if (!are_caught && before[SIGSTUCK].sa_handler != SIG_IGN)
        start_watchdog();
    are_caught = true;
}

void *faults_enter_thread(void)
{
    const int numbers[] = {FAULT_SIGNALS, SIGSTUCK};
    sigset_t faults;
    sigemptyset(&faults);
    for (size_t i = 0; i < G_N_ELEMENTS(numbers); i++)
        sigaddset(&faults, numbers[i]);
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
    if (net.watches++ > 0)
        return;
    net.link.data = &net;
    net.thread = pthread_self();
    g_mutex_lock(&watchdog.lock);
    g_queue_push_tail_link(&watchdog.nets, &net.link);
    g_mutex_unlock(&watchdog.lock);
}

void faults_unwatch_thread(void)
{
    if (--net.watches > 0)
        return;
    net.limit = 0;
    g_mutex_lock(&watchdog.lock);
    g_queue_unlink(&watchdog.nets, &net.link);
    g_mutex_unlock(&watchdog.lock);
}

void faults_limit_time(double seconds)
{
    net.limit = (unsigned)MIN(seconds * PERIODS_PER_SECOND, UINT_MAX);
    if (watchdog.runs && seconds > 0)
        sem_post(&watchdog.alarm);
}

bool foldt_stop_stuck_monitors(void)
{
    if (!watchdog.runs)
        return false;
    watchdog.is_urged = true;
    sem_post(&watchdog.alarm);
    return net.turn % 2;
}
