/* Makes foldt transparent to signals. */
#include "signals.h"

#include <errno.h>
#include <signal.h>
#include <sys/time.h>
#include <unistd.h>

static foldt_execution *volatile target;
static volatile sig_atomic_t early, after_the_end, deferred;
static bool is_attached;
static void (*canceller)(int number);

static const int stopping[] = {SIGINT, SIGTERM};

/* The terminal signals the whole process group, and so the program too; but a hang-up goes to the
 * session's leader alone. */
static bool program_has_it(int number, const siginfo_t *info)
{
    if (info->si_code == SI_KERNEL)
        return number == SIGINT || number == SIGQUIT || (number == SIGHUP && getsid(0) != getpid());
    return info->si_pid == foldt_pid(target);
}

/* Ends foldt at once if the user has asked more than so many times. A monitor that is at work is
 * about to be stopped, which is worth some more patience. */
static void count_request(int number, bool monitor_works, int patience)
{
    if (++after_the_end > patience + (monitor_works ? 3 : 0)) {
        signal(number, SIG_DFL);
        raise(number);
    }
}

static bool stop_stuck_monitors(int number)
{
    return (number == SIGINT || number == SIGTERM || number == SIGQUIT || number == SIGHUP) &&
           foldt_stop_stuck_monitors();
}

static void forward(int number, siginfo_t *info, void *context)
{
    (void)context;
    int saved_errno = errno;
    bool monitor_works = stop_stuck_monitors(number);
    if (!target)
        early = number;
    else if (!foldt_signal(target, program_has_it(number, info) ? 0 : number))
        count_request(number, monitor_works, 1);
    errno = saved_errno;
}

static void detach(int number, siginfo_t *info, void *context)
{
    (void)info, (void)context;
    if (target)
        foldt_detach(target);
    else
        early = number;
    if (number != SIGALRM)
        count_request(number, stop_stuck_monitors(number), 2);
}

/* Unlike an ignored signal, a caught one gets its default back in the program. */
static void do_nothing(int number, siginfo_t *info, void *context)
{
    (void)number, (void)info, (void)context;
}

static void catch_signal(int number, void (*handler)(int, siginfo_t *, void *))
{
    struct sigaction action;
    if (sigaction(number, NULL, &action) != 0 || action.sa_handler == SIG_IGN)
        return;
    action = (struct sigaction){.sa_sigaction = handler, .sa_flags = SA_SIGINFO | SA_RESTART};
    sigaction(number, &action, NULL);
}

static void snapshot(int number, siginfo_t *info, void *context)
{
    (void)number, (void)info, (void)context;
    if (target)
        foldt_snapshot(target);
}

void signals_catch(bool snapshots, bool attaches)
{
    static const int forwarded[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM};
    for (size_t i = 0; i < sizeof forwarded / sizeof *forwarded; i++)
        catch_signal(forwarded[i], snapshots && forwarded[i] == SIGUSR1 ? snapshot
                                   : attaches                           ? detach
                                                                        : forward);
    is_attached = attaches;
    signals_soften();
}

void signals_detach_after(double seconds)
{
    if (seconds <= 0)
        return;
    sigaction(SIGALRM,
              &(struct sigaction){.sa_sigaction = detach, .sa_flags = SA_SIGINFO | SA_RESTART},
              NULL);
    sigset_t alarm;
    sigemptyset(&alarm);
    sigaddset(&alarm, SIGALRM);
    pthread_sigmask(SIG_UNBLOCK, &alarm, NULL);
    int64_t microseconds = (int64_t)(MIN(seconds, 1e9) * G_USEC_PER_SEC) + 1;
    setitimer(ITIMER_REAL,
              &(struct itimerval){
                  .it_value = {microseconds / G_USEC_PER_SEC, microseconds % G_USEC_PER_SEC}},
              NULL);
}

GThread *signals_start_thread(const char *name, GThreadFunc function, void *argument)
{
    sigset_t all, mask;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &mask);
    GThread *thread = g_thread_new(name, function, argument);
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
    return thread;
}

static void cancel(int number)
{
    foldt_stop_stuck_monitors();
    canceller(number);
}

void signals_cancel(void (*handler)(int number))
{
    canceller = handler == SIG_DFL ? canceller : handler;
    const struct sigaction once = {.sa_handler = handler == SIG_DFL ? SIG_DFL : cancel,
                                   .sa_flags = SA_RESETHAND | SA_RESTART};
    for (size_t i = 0; i < G_N_ELEMENTS(stopping); i++) {
        struct sigaction action;
        if (sigaction(stopping[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaction(stopping[i], &once, NULL);
    }
    catch_signal(SIGXFSZ, do_nothing);
}

static void await_monitor(int number)
{
    deferred = number;
    if (!foldt_stop_stuck_monitors())
        raise(number);
}

bool signals_add_monitor(foldt_query *query, const char *spec, foldt_error **error)
{
    const struct sigaction once = {.sa_handler = await_monitor, .sa_flags = SA_RESETHAND};
    struct sigaction before[G_N_ELEMENTS(stopping)];
    for (size_t i = 0; i < G_N_ELEMENTS(stopping); i++) {
        if (sigaction(stopping[i], NULL, &before[i]) == 0 && before[i].sa_handler == SIG_DFL)
            sigaction(stopping[i], &once, NULL);
    }
    bool added = foldt_query_add_monitor(query, spec, error);
    for (size_t i = 0; i < G_N_ELEMENTS(stopping); i++)
        sigaction(stopping[i], &before[i], NULL);
    if (added && deferred)
        raise(deferred);
    return added;
}

void signals_soften(void)
{
    catch_signal(SIGCHLD, do_nothing);
    catch_signal(SIGPIPE, do_nothing);
    catch_signal(SIGXFSZ, do_nothing);
}

void signals_forward(foldt_execution *execution)
{
    target = execution;
    if (execution && early && is_attached)
        foldt_detach(execution);
    else if (execution && early)
        foldt_signal(execution, early);
    early = 0;
}
