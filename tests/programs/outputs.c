/* Calls a function with an out-parameter from threads, signal handlers, fibers and a forked child,
 * and prints how often. */
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <ucontext.h>
#include <unistd.h>

#define KEPT __attribute__((noinline))

static _Atomic long *calls;
static ucontext_t contexts[2];
static volatile pid_t child;

enum pause { STRAIGHT, SWITCHES, FORKS };

KEPT void triple(long *out, long number, enum pause pause)
{
    if (pause == SWITCHES)
        swapcontext(&contexts[number % 2], &contexts[1 - number % 2]);
    if (pause == FORKS)
        child = fork();
    *out = 3 * number;
    ++*calls;
}

static void on_timer(int number)
{
    long out = 0;
    triple(&out, number, STRAIGHT);
}

static void *work(void *first)
{
    for (long i = (long)first, out = 0; i < (long)first + 20000; i++)
        triple(&out, i, STRAIGHT);
    return NULL;
}

static void take_turns(int side)
{
    for (long i = side, out = 0; i < 200; i += 2)
        triple(&out, i, SWITCHES);
}

int main(void)
{
    static char stack[1 << 16];
    calls = mmap(NULL, sizeof *calls, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    long out = 0;
    triple(&out, 7, FORKS);
    if (child == 0)
        return 0;
    wait(NULL);

    getcontext(&contexts[1]);
    contexts[1].uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
    makecontext(&contexts[1], (void (*)(void))take_turns, 1, 1);
    take_turns(0);

    sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_timer, .sa_flags = SA_RESTART}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 200}, {0, 200}}, NULL);
    pthread_t threads[4];
    for (long i = 0; i < 4; i++)
        pthread_create(&threads[i], NULL, work, (void *)(1000000 * i));
    for (size_t i = 0; i < 4; i++)
        pthread_join(threads[i], NULL);
    signal(SIGALRM, SIG_IGN);
    printf("%ld\n", *calls);
    return 0;
}
