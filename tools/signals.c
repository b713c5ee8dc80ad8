/* Makes foldt transparent to signals. */
#include "signals.h"

#include <errno.h>
#include <signal.h>
#include <sys/time.h>
#include <unistd.h>

static foldt_execution *volatile target;
static volatile sig_atomic_t early, after_the_end;
static bool is_attached;

/* The terminal signals the whole process group, and so the program too; but a hang-up goes to the
 * session's leader alone. */
static bool program_has_it(int number, const siginfo_t *info)
{
    if (info->si_code == SI_KERNEL)
        return number == SIGINT || number == SIGQUIT || (number == SIGHUP && getsid(0) != getpid());
    return info->si_pid == foldt_pid(target);
}

static void forward(int number, siginfo_t *info, void *context)
{
    (void)context;
    int saved_errno = errno;
    if (!target) {
        early = number;
    } else if (!foldt_signal(target, program_has_it(number, info) ? 0 : number) &&
               ++after_the_end > 1) {
        /* The program is gone, and the user insists: a monitor may be stuck. */
        signal(number, SIG_DFL);
        raise(number);
    }
    errno = saved_errno;
}

/* The third time, the user insists: a monitor may be stuck. */
static void detach(int number, siginfo_t *info, void *context)
{
    (void)info, (void)context;
    if (target)
        foldt_detach(target);
    else
        early = number;
    if (number != SIGALRM && ++after_the_end > 2) {
        signal(number, SIG_DFL);
        raise(number);
    }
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

void signals_cancel(void (*handler)(int number))
{
    static const int stopping[] = {SIGINT, SIGTERM};
    for (size_t i = 0; i < sizeof stopping / sizeof *stopping; i++) {
        struct sigaction action;
        if (sigaction(stopping[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaction(
                stopping[i],
                &(struct sigaction){.sa_handler = handler, .sa_flags = SA_RESETHAND | SA_RESTART},
                NULL);
    }
    catch_signal(SIGXFSZ, do_nothing);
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
