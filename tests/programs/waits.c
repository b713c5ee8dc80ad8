/* waits KIND: waits in that way for SIGUSR2, or computes until then, and says whether anything has
 * disturbed it: an early return, errno, a register, its signal mask or its signal stack. */
#include <errno.h>
#include <poll.h>
#include <semaphore.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#define LONG_TIME 1000

static volatile sig_atomic_t is_told;

static void handler(int number)
{
    is_told = number;
}

/* Each register keeps counting what the first does. */
__attribute__((noinline)) static bool compute(void)
{
    long first = 0, second = 0;
    double real = 0;
    long double wide = 0;
    errno = EDOM;
    while (!is_told) {
        first++, second += 3, real++, wide++;
        __asm__ volatile("std; nop; nop; cld" : "+c"(first), "+a"(second), "+x"(real), "+t"(wide));
    }
    return second == 3 * first && real == (double)first && wide == first &&
           *(volatile int *)&errno == EDOM;
}

__attribute__((noinline)) static bool await(const char *kind, const sigset_t *none)
{
    struct timespec span = {LONG_TIME, 0};
    int ends[2];
    sem_t never;
    sigset_t unsent;
    sigemptyset(&unsent);
    sigaddset(&unsent, SIGURG);
    sem_init(&never, 0, 0);
    socketpair(AF_UNIX, SOCK_STREAM, 0, ends);
    setsockopt(ends[0], SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){LONG_TIME, 0}, sizeof span);
    if (strcmp(kind, "nanosleep") == 0)
        return nanosleep(&span, NULL) < 0;
    if (strcmp(kind, "poll") == 0)
        return poll(NULL, 0, LONG_TIME * 1000) < 0;
    if (strcmp(kind, "epoll_wait") == 0)
        return epoll_wait(epoll_create(1), &(struct epoll_event){0}, 1, -1) < 0;
    if (strcmp(kind, "sigtimedwait") == 0)
        return sigtimedwait(&unsent, NULL, &span) < 0;
    if (strcmp(kind, "recv") == 0)
        return recv(ends[0], &(char){0}, 1, 0) < 0;
    if (strcmp(kind, "sem_wait") == 0)
        return sem_wait(&never) < 0;
    if (strcmp(kind, "sigsuspend") == 0)
        return sigsuspend(none) < 0;
    return compute();
}

int main(int argc, char **argv)
{
    static char room[1 << 16];
    sigset_t none, mask;
    sigemptyset(&none);
    sigemptyset(&mask);
    sigaddset(&mask, SIGURG);
    sigprocmask(SIG_SETMASK, &mask, NULL);
    sigaltstack(&(stack_t){room, 0, sizeof room}, NULL);
    sigaction(SIGUSR2, &(struct sigaction){.sa_handler = handler}, NULL);
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
    puts("ready");
    fflush(stdout);
    bool is_right = await(argv[argc - 1], &none) && is_told;
    stack_t stack;
    sigaltstack(NULL, &stack);
    sigprocmask(SIG_SETMASK, NULL, &mask);
    is_right &= stack.ss_sp == room && sigismember(&mask, SIGURG) && !sigismember(&mask, SIGTERM);
    puts(is_right ? "undisturbed" : "disturbed");
    return 0;
}
