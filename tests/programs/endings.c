/* endings HOW: dies three calls deep, after enough calls to fill some chunks and part of a stage.
 */
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "witness.h"

static volatile long *deepest;

TRACED static void leaf(const struct call *caller)
{
    CALLED(caller);
    RETURNED();
}

TRACED static void runaway(long depth)
{
    *deepest = depth;
    if (deepest)
        runaway(depth + 1);
    *deepest = 0;
}

UNTRACED static void survive(int number)
{
    _exit(number);
}

TRACED static void die(const struct call *caller, const char *how)
{
    CALLED(caller);
    for (int i = 0; i < 5000; i++)
        leaf(&self);
    if (strcmp(how, "_exit") == 0)
        _exit(3);
    if (strcmp(how, "abort") == 0)
        abort();
    if (strcmp(how, "block") == 0)
        pause();
    raise(SIGKILL);
}

int main(int argc, char **argv)
{
    CALLED(NULL);
    static char stack[65536];
    if (argc > 2) {
        sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL);
        sigaction(SIGSEGV, &(struct sigaction){.sa_handler = survive, .sa_flags = SA_ONSTACK},
                  NULL);
    }
    if (strcmp(argv[1], "overflow") == 0) {
        int fd = open("deepest", O_RDWR | O_CREAT, 0600);
        deepest = mmap(NULL, 8, PROT_WRITE, MAP_SHARED, fd, 0);
        if (!deepest || ftruncate(fd, 8) != 0)
            return 2;
        runaway(1);
    }
    die(&self, argv[1]);
    return 0;
}
