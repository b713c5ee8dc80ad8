/* Does what its arguments say, in their order: "root DIR", "user NUMBER", "load LIBRARY",
 * "namespace" to go on in a child with a process namespace of its own, and "wait", which calls
 * tick() for each line of its input. Its status is 77 if the system does not allow one of them. */
#include <dlfcn.h>
#include <grp.h>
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

int main(int argc, char **argv)
{
    for (int i = 1; i < argc; i++) {
        if (strcmp(argv[i], "root") == 0) {
            check(chroot(argv[++i]) == 0 && chdir("/") == 0);
        } else if (strcmp(argv[i], "user") == 0) {
            unsigned number = (unsigned)strtoul(argv[++i], NULL, 10);
            check(setgroups(0, NULL) == 0 && setgid(number) == 0 && setuid(number) == 0);
        } else if (strcmp(argv[i], "namespace") == 0) {
            go_on_in_a_child();
        } else if (strcmp(argv[i], "load") == 0) {
            load(argv[++i]);
        }
        for (char line[64]; strcmp(argv[i], "wait") == 0 && fgets(line, sizeof line, stdin);)
            tick();
    }
    return 0;
}
