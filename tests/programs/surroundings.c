/* Prints what a program can see of how it was started, after enough calls to keep a consumer busy.
 */
#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>

#include "witness.h"

TRACED static void busy(void)
{
    __asm__ volatile("");
}

int main(int argc, char **argv)
{
    printf("errno %d\n", errno);
    errno = EDOM;
    for (int i = 0; i < 3000000; i++)
        busy();
    printf("errno %d\n", errno);
    for (int i = 1; i < argc; i++)
        printf("argument [%s]\n", argv[i]);
    for (int fd = 0; fd < 64; fd++)
        printf("descriptor %d %d\n", fd, fcntl(fd, F_GETFD));
    cpu_set_t cpus;
    sched_getaffinity(0, sizeof cpus, &cpus);
    printf("cpus %d\n", CPU_COUNT(&cpus));
    sigset_t mask;
    sigprocmask(SIG_BLOCK, NULL, &mask);
    for (int number = 1; number < 32; number++) {
        struct sigaction action;
        sigaction(number, NULL, &action);
        printf("signal %d %d %d\n", number, action.sa_handler == SIG_DFL,
               sigismember(&mask, number));
    }
    for (int byte; (byte = getchar()) != EOF;)
        putchar(byte);
    return 0;
}
