/* Does what its arguments say, in their order. Its status is 77 if the system does not allow it.
 *
 *   root DIR, user NUMBER, load LIBRARY
 *   namespace   goes on in a child with a process namespace of its own
 *   pretend     takes every capability, in a user namespace of its own
 *   thread      goes on in a second thread, once the first has ended
 *   wait        calls tick() for each line of its input */
#include <dlfcn.h>
#include <grp.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

extern char foldt_dormant;

static void check(int holds)
{
    if (!holds)
        exit(77);
}

__attribute__((noinline)) static void tick(void)
{
    printf("%d 0 0\n", *(volatile char *)&foldt_dormant);
    fflush(stdout);
}

static void go_on_in_a_child(void)
{
    check(unshare(CLONE_NEWPID) == 0);
    int status = 0;
    if (fork() > 0)
        exit(wait(&status) > 0 ? WEXITSTATUS(status) : 1);
}

static void load(const char *path)
{
    void *library = dlopen(path, RTLD_NOW);
    if (!library)
        abort();
    (*(void (**)(void))dlsym(library, "entry"))();
}

static void *obey(void *words)
{
    char **argv = words;
    while (strcmp(argv[0], "thread") == 0 && access("/proc/self/root", F_OK) == 0)
        sched_yield();
    for (int i = 1; argv[i]; i++) {
        if (strcmp(argv[i], "root") == 0) {
            check(chroot(argv[++i]) == 0 && chdir("/") == 0);
        } else if (strcmp(argv[i], "user") == 0) {
            unsigned number = (unsigned)strtoul(argv[++i], NULL, 10);
            check(setgroups(0, NULL) == 0 && setgid(number) == 0 && setuid(number) == 0);
        } else if (strcmp(argv[i], "namespace") == 0) {
            go_on_in_a_child();
        } else if (strcmp(argv[i], "pretend") == 0) {
            check(unshare(CLONE_NEWUSER) == 0);
        } else if (strcmp(argv[i], "thread") == 0) {
            pthread_create(&(pthread_t){0}, NULL, obey, argv + i);
            pthread_exit(NULL);
        } else if (strcmp(argv[i], "load") == 0) {
            load(argv[++i]);
        }
        for (char line[64]; strcmp(argv[i], "wait") == 0 && fgets(line, sizeof line, stdin);)
            tick();
    }
    exit(0);
}

int main(int argc, char **argv)
{
    (void)argc;
    obey(argv);
}
