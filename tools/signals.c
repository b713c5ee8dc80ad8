/* Signal handling for the subcommands. */
#include "signals.h"

#include <errno.h>
#include <sys/time.h>
#include <unistd.h>

static foldt_execution *volatile target;
static volatile sig_atomic_t pending, stop_requests, deferred;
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

/* Kills foldt after more than `tolerated` requests to stop. Three more are tolerated while a
 * monitor is running, since it is about to be stopped. */
static void count_request(int number, bool monitor_works, int tolerated)
{
    if (++stop_requests > tolerated + (monitor_works ? 3 : 0)) {
        signal(number, SIG_DFL);
        raise(number);
    }
}

static bool stop_stuck_monitors(int number)
{
    return (number == SIGINT || number == SIGTERM || number == SIGQUIT || number == SIGHUP) &&
           foldt_stop_stuck_monitors();
}

static void forward(int number, siginfo_t *info, G_GNUC_UNUSED void *context)
{
    int saved_errno = errno;
    bool monitor_works = stop_stuck_monitors(number);
    if (!target)
        pending = number;
    else if (!foldt_signal(target, program_has_it(number, info) ? 0 : number))
        count_request(number, monitor_works, 1);
    errno = saved_errno;
}

static void detach(int number)
{
    if (target)
        foldt_detach(target);
    else
        pending = number;
    if (number != SIGALRM)
        count_request(number, stop_stuck_monitors(number), 2);
}

static const struct sigaction detaching = {.sa_handler = detach, .sa_flags = SA_RESTART};

/* Unlike an ignored signal, a caught one gets its default back in the program. */
static void do_nothing(G_GNUC_UNUSED int number)
{
}

void signals_set_unless_ignored(int number, const struct sigaction *action)
{
    struct sigaction old;
    if (sigaction(number, NULL, &old) == 0 && old.sa_handler != SIG_IGN)
        sigaction(number, action, NULL);
}

static void catch_signal(int number, void (*handler)(int))
{
    signals_set_unless_ignored(number,
                               &(struct sigaction){.sa_handler = handler, .sa_flags = SA_RESTART});
}

static void snapshot(G_GNUC_UNUSED int number)
{
    if (target)
        foldt_snapshot(target);
}

void signals_catch(bool snapshots, bool attaches)
{
    static const int forwarded[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM};
    struct sigaction action = {.sa_sigaction = forward, .sa_flags = SA_SIGINFO | SA_RESTART};
    for (size_t i = 0; i < G_N_ELEMENTS(forwarded); i++) {
        if (snapshots && forwarded[i] == SIGUSR1)
            catch_signal(SIGUSR1, snapshot);
        else
            signals_set_unless_ignored(forwarded[i], attaches ? &detaching : &action);
    }
    is_attached = attaches;
    signals_catch_minor();
}

void signals_detach_after(double seconds)
{
    if (seconds <= 0)
        return;
    sigaction(SIGALRM, &detaching, NULL);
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
    signals_set_unless_ignored(SIGINT, &once);
    signals_set_unless_ignored(SIGTERM, &once);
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

void signals_catch_minor(void)
{
    catch_signal(SIGCHLD, do_nothing);
    catch_signal(SIGPIPE, do_nothing);
    catch_signal(SIGXFSZ, do_nothing);
}

void signals_forward(foldt_execution *execution)
{
    target = execution;
    if (execution && pending && is_attached)
        foldt_detach(execution);
    else if (execution && pending)
        foldt_signal(execution, pending);
    pending = 0;
}
