/* Gets a thread out of a monitor's code that has crashed or is stuck. */
#include "fold/faults.h"

#include <ringbuf/sys.h>
#include <setjmp.h>
#include <ucontext.h>

#include "base/error.h"
#include "base/thread.h"

#define SIGSTUCK (SIGRTMIN + 4)
#define HANDLER_STACK_BYTES (128 << 10)
#define WATCH_PERIOD 100000 /* in microseconds */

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
    _Atomic uint64_t turn;    /* odd during a piece of work */
    _Atomic uint64_t overdue; /* the turn that has taken too long */
} net;

#define FAULT_SIGNALS SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT

static struct sigaction before[NSIG];
static bool are_caught;

static void next_turn(void)
{
    atomic_store_explicit(&net.turn, atomic_load_explicit(&net.turn, memory_order_relaxed) + 1,
                          memory_order_relaxed);
}

bool faults_try(void (*work)(void *), void *argument, struct fault *fault)
{
    net.fault = fault;
    if (_setjmp(net.escape))
        return false;
    next_turn();
    work(argument);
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

void faults_escape(void)
{
    leave((struct fault){0});
}

/* It blocks no signal, and so may be left by a plain jump. What is not a monitor's doing takes its
 * usual course. */
static void handle(int number, siginfo_t *info, void *context)
{
    bool is_ours = info->si_code > 0 || (info->si_code == SI_TKILL && info->si_pid == getpid());
    if (is_ours && (number != SIGSTUCK || net.overdue == net.turn))
        leave((struct fault){number, number == SIGSTUCK,
                             (uintptr_t)CONTEXT_PC((ucontext_t *)context)});
    if (is_ours && number == SIGSTUCK)
        return;
    sigaction(number, &before[number], NULL);
    if (info->si_code <= 0 || number == SIGTRAP)
        raise(number);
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
    are_caught = true;
}

void *faults_enter_thread(void)
{
    const int numbers[] = {FAULT_SIGNALS};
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

struct watchdog {
    struct net *net;
    pthread_t watched;
    double seconds;
    GAsyncQueue *dismissal;
    GThread *thread;
};

/* It counts its own periods, so time for which all is stopped does not count. */
static void *watch(void *argument)
{
    struct watchdog *watchdog = argument;
    uint64_t turn = 0, periods = 0;
    while (!g_async_queue_timeout_pop(watchdog->dismissal, WATCH_PERIOD)) {
        uint64_t now = watchdog->net->turn;
        periods = now == turn && now % 2 ? periods + 1 : 0;
        turn = now;
        if ((double)periods * WATCH_PERIOD >= watchdog->seconds * G_USEC_PER_SEC) {
            watchdog->net->overdue = turn;
            pthread_kill(watchdog->watched, SIGSTUCK);
        }
    }
    return NULL;
}

struct watchdog *watchdog_new(double seconds)
{
    if (!are_caught)
        return NULL;
    struct watchdog *watchdog = g_new(struct watchdog, 1);
    *watchdog = (struct watchdog){&net, pthread_self(), seconds, g_async_queue_new(), NULL};
    watchdog->thread = thread_start("foldt-watchdog", watch, watchdog);
    return watchdog;
}

void watchdog_free(struct watchdog *watchdog)
{
    g_async_queue_push(watchdog->dismissal, watchdog);
    g_thread_join(watchdog->thread);
    g_async_queue_unref(watchdog->dismissal);
    g_free(watchdog);
}
