/* processes [child]: starts itself again in every way there is. */
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include "witness.h"

TRACED static void leaf(const struct call *caller)
{
    CALLED(caller);
    RETURNED();
}

/* The child returns through the frames that it inherits. */
TRACED static pid_t forker(const struct call *caller, int levels)
{
    CALLED(caller);
    pid_t pid = levels > 0 ? forker(&self, levels - 1) : fork();
    leaf(&self);
    RETURNED();
    return pid;
}

TRACED static void become(const struct call *caller, char **argv, char **environment)
{
    CALLED(caller);
    execve(argv[0], argv, environment);
}

/* It outlives the program, which waits for none of it. */
TRACED static void daemonize(const struct call *caller, char **argv)
{
    CALLED(caller);
    if (fork() == 0) {
        setsid();
        if (fork() != 0 || chdir("/") != 0)
            _exit(0);
        syscall(SYS_close_range, 0, ~0U, 0);
        usleep(200000);
        leaf(&self);
        become(&self, argv, environ);
    }
    RETURNED();
}

int main(int argc, char **argv)
{
    CALLED(NULL);
    char *child[] = {argv[0], "child", NULL}, witness[4096];
    snprintf(witness, sizeof witness, "WITNESS=%s", getenv("WITNESS"));
    char *bare[] = {witness, NULL};
    for (int i = 0; argc == 1 && i < 20; i++) {
        pid_t pid = 0;
        if (forker(&self, i % 3) == 0) {
            if (i % 2)
                become(&self, child, i % 4 == 1 ? bare : environ);
            RETURNED();
            return 0;
        }
        if (vfork() == 0) {                /* NOLINT: vfork is the point */
            become(&self, child, environ); /* NOLINT */
            _exit(1);
        }
        leaf(&self);
        posix_spawn(&pid, argv[0], NULL, NULL, child, bare);
        while (wait(NULL) > 0)
            continue;
    }
    if (argc == 1) {
        /* Behind the C library's back, a child starts with no stack. */
        if (syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0) == 0) {
            for (int i = 0; i < 5000; i++)
                leaf(NULL);
            _exit(0);
        }
        daemonize(&self, child);
        puts("done");
    }
    leaf(&self);
    RETURNED();
    return 0;
}
